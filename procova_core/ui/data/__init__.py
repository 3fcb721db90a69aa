"""Private: the parts of the Data page."""
