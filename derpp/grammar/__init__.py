"""Grammars: their notations, lexicons, analysis and the model file."""
