"""Grammars that are induced from text alone."""
