"""Private: the inputs and displays that pages share."""
