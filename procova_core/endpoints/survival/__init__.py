"""Private: a time to an event, with a hazard that is constant within intervals."""
