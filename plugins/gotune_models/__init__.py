"""The built-in model plugins: one module for each library, imported when it is met."""
