"""Reading a finished search, for `gotune.summary` and `gotune.plot`."""
