"""Opening files, and cutting their text into sentences and tokens."""
