"""Branch and bound on anything that can be enclosed."""
