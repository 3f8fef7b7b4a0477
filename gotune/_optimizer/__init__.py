"""The `Optimizer`: all that every method needs, written once."""
