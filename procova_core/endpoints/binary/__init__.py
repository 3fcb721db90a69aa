"""Private: an outcome with two values, by logistic regression. It extends the paper."""
