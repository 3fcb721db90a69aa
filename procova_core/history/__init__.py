"""Private: from tables to the checked historical controls."""
