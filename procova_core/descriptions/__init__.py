"""Private: what a document or a chart holds, free of statistics and of any file format."""
