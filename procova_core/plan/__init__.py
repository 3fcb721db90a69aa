"""Private: settings joined to a history, and how they are saved and opened."""
