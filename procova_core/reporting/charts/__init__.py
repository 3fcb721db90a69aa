"""Private: a backend for each way in which a chart is drawn."""
