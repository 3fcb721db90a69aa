"""Private: reading, joining and filtering tables, for the history and the trial alike."""
