"""Fits that fail: reading their errors, reporting them, and knowing when to give up."""
