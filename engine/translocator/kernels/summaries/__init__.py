"""The kernels that reduce solved cells to sums and counts."""
