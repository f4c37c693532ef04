"""Users' own folded grammars, whose weights are Python functions."""
