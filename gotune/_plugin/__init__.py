"""The plugin machinery, which `gotune.plugin` makes public."""
