"""`minimize`, the front end in SciPy's terms."""
