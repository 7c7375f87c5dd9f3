"""Solving a programme, by preparing arrays for the kernels and running their search."""
