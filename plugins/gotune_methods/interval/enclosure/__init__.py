"""Bounds on the values and derivatives of an expression, over many boxes at once."""
