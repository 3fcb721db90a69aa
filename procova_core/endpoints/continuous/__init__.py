"""Private: the continuous outcome, with the paper's normal linear model."""
