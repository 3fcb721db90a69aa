"""From tables as users hold them to the rows and columns of a trial. No expression is evaluated.

The order is: rename, join, take from other rows, derive, filter.
"""
