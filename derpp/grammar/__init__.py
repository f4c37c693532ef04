"""Grammars: their rules, notations, lexicons and analysis."""
