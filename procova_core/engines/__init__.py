"""Private: the numerical methods behind every kind of outcome. They know nothing of plans."""
