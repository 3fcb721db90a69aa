"""Private: reading a column's cells as numbers or as categories."""
