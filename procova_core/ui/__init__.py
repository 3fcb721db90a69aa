"""Private: the dashboard's router and frame, what its pages share, and each page's parts."""
