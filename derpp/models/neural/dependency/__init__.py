"""Models that are learnt from Universal Dependencies alone."""
