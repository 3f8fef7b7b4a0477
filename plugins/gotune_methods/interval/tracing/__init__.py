"""Reading the expression that a NumPy function computes, by calling it on symbols."""
