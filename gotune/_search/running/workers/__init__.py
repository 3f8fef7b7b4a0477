"""Running fits, on whichever joblib backend is active."""
