"""A digest of objects, and of all the user's code and data that can be reached from them."""
