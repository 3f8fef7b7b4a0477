"""Model plugins: what is known of an estimator, and how the core finds and uses it."""
