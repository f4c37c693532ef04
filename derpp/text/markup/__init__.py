"""Marked-up text: the words that a reader sees, and where they stand in the source."""
