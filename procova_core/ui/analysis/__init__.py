"""Private: the parts of the Analysis page."""
