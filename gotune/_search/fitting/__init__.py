"""Running one task on one fold."""
