"""Solving and scoring scenarios of one site, by preparing arrays for the kernels."""
