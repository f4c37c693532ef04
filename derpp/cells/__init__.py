"""Closing chart cells (Roark and Hollingshead 2008): which words cannot start or end a phrase."""
