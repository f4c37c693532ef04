"""Derivatives of a grammar: the reference parser and the compiled engine."""
