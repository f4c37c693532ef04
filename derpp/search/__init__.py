"""Searching trees in Tregex's pattern language (Levy and Andrew 2006), and measuring their complexity.

Files are read in `Block`s of trees, which are arrays in preorder. A `Query` sweeps a block once for
each relation of its pattern, and backtracks over the survivors only if the pattern names nodes.
"""
