"""Private: the mathematics that more than one kind of outcome uses."""
