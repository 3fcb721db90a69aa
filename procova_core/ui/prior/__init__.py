"""Private: the parts of the Prior page."""
