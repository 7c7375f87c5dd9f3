"""Arithmetic on four floats at once."""
