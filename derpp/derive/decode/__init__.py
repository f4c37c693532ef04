"""What is read from a derivative's layers: trees, grammars and the cause of a failure."""
