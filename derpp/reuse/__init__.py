"""What is looked up in the caches, and what is worth storing in them."""
