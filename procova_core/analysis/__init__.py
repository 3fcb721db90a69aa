"""Private: the analysis of a finished trial."""
