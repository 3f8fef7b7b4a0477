"""Averaging several of a finished search's candidates."""
