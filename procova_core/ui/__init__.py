"""Private: the dashboard's router, state and shared widgets."""
