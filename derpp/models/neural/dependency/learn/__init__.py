"""The PyTorch networks of dependency models, and what they are trained on."""
