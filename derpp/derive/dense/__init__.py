"""Sums for grammars with many rules to a symbol, in layers that hold no derived rules."""
