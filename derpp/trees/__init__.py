"""Trees: their notation, treebank clean-up, binarisation and ParseEval."""
