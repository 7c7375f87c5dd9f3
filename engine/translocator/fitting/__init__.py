"""Fitting return curves to release records, as draws that a study can use."""
