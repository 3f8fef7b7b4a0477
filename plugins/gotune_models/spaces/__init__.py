"""The ready-made spaces, and the starting points that were learned for them."""
