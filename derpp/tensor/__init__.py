"""Inside-outside over tensors, exact or of low rank, and the decoders that use its marginals."""
