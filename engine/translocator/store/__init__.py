"""Stores: the on-disk results of any `Job`, and how they are written, checked and opened."""
