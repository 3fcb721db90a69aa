"""Private: warnings about the history's rows, and about how well the model suits them."""
