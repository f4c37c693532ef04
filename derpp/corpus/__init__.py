"""Corpora: reading sentences from files and writing records."""
