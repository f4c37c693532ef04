"""Training of neural models. The networks and the training loop need PyTorch."""
