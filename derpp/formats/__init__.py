"""A reader for each kind of input, and a writer for each kind of output."""
