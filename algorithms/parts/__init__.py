"""What every algorithm is made of: its base class, its parameters and one run of it."""
