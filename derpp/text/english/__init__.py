"""The tokeniser, the sentence splitter and the normal spelling of English."""
