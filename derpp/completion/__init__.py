"""Completing raw text as someone types it."""
