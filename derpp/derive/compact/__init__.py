"""A compact derivative: the part of a prefix's layers that a short ending is likely to need."""
