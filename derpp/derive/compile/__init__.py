"""What is worked out once for a grammar: binary rules, closures and left corners."""
