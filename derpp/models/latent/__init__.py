"""PCFGs whose symbols have latent states."""
