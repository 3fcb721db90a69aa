"""The charts, tables and sentences of each topic, for pages, commands and reports alike."""
