"""This package holds the readers of each source of draws, and the checks that all of them pass."""
