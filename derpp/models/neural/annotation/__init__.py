"""Function tags, dependencies, morphology and lemmas for a tree that has been chosen."""
