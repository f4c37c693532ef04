"""Plain PCFGs, written by hand or read off a treebank."""
