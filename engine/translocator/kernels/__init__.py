"""Compiled code: arrays in, arrays out, no exceptions and no I/O."""
