"""Private: what a plan buys and risks, the searches for a better one, and the verdict."""
