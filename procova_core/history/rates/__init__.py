"""Private: a history whose outcome is an event that happens or does not."""
