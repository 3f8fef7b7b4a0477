"""Checkpoints: every fold's result, stored as it arrives."""
