"""Collins's (1999) Model 1, as a fold and as a compiled engine."""
