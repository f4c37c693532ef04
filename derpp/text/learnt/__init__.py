"""A tokeniser and a sentence splitter that are learnt from a treebank, for any script."""
