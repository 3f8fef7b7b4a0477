"""Search spaces, and the mapping between their parameters and the unit cube."""
