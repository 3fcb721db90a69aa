"""Private: each tab's work, and how long it is kept."""
