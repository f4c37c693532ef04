"""PCFGs whose tensor of binary rules is decomposed at low rank."""
