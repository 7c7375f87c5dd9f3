"""Writing results in each format of file."""
