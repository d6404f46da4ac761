"""The kriging system, its fast forms, censored values in it, and kernel smoothers."""
