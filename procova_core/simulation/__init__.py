"""Private: what the simulations of every kind of outcome share."""
