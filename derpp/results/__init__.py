"""The records that a parser returns."""
