"""Methods that search along lines: STEP and the P-algorithm."""
