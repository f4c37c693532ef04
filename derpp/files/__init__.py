"""The one way that files are found, read and written."""
