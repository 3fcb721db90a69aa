"""Private: finding a table's header and its rows in a grid of cells."""
