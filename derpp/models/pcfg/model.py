"""A PCFG is its own model. The class is in `derpp.grammar`, as every engine is built on it."""

from derpp.grammar.grammar import Grammar

__all__ = ["Grammar"]
