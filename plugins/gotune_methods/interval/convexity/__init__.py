"""Bounds on a whole region at once, for formulas that are convex there."""
