"""Deciding which candidate is fitted next, on which folds, and with how much time."""
