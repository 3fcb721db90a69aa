"""Private: the blocks of a plan file."""
