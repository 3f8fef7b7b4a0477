"""The built-in methods. Each is an ordinary plugin, found through its own entry point."""
