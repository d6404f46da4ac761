"""The predictors, their transforms and their predictive distributions."""
