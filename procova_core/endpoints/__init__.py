"""Private: the kinds of outcome."""
