"""Private: descriptions of charts and reports, and a renderer for each format."""
