"""Grammars as text and as graphs."""
