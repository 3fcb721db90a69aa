"""Private: all that the kinds of outcome with a generalised linear model share."""
