"""Arithmetic on several floats at once (SIMD). `lanes.py` is the interface."""
