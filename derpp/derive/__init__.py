"""The compiled derivative: one layer of the derived grammar for each word."""
