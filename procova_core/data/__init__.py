"""Private: from files to the summary of the historical controls."""
