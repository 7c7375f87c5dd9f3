"""These modules write results in each format of file."""
