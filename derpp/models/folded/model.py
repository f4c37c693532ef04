"""A folded grammar is its own model. The class is in `derpp.grammar`, as `derpp.thesis` parses it."""

from derpp.grammar.folded import FoldedGrammar

__all__ = ["FoldedGrammar"]
