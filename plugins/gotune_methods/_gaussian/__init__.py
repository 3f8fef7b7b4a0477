"""A Gaussian process on the unit cube, shared by the methods that model the loss."""
