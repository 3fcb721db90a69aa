"""Private: Bayesian inference on one coefficient of a generalised linear model."""
