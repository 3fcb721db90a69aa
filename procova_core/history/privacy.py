"""Plans and reports hold no patient row, so nothing in them describes a handful of patients."""

MIN_GROUP = 5
"""The fewest patients behind any saved bin, study, category or tree leaf."""
