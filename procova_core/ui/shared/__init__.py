"""Private: the state, the display and the widgets that pages share."""
