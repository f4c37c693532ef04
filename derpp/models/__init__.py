"""The Model protocol, its registry and the model file; then one folder for each kind of model."""
