"""Ordered work on threads, within the memory that is free."""
