"""Labelled arrays in, Dataset out."""
