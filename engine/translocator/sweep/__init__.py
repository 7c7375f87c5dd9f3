"""Study files, blocks, the store, and running on Dask."""
