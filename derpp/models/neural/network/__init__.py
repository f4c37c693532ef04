"""The networks at parsing time: from words to the vectors that score spans and tags."""
