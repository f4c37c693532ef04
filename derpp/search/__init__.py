"""Searching parsed text, listing its clauses and measuring its complexity.

Patterns are Tregex's (Levy and Andrew 2006) for phrases, or Semgrex's (Chambers et al. 2007) for arcs.
Files are read in `Block`s of trees, which are arrays in preorder. A `Query` sweeps a block once for
each relation of its pattern, and backtracks over the survivors only if the pattern names nodes.
"""
