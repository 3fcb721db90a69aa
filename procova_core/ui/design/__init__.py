"""Private: the parts of the Design page."""
