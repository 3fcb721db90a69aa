"""Private: the parts of the Present page."""
