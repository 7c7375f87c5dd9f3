"""Running tasks on threads or on a Dask cluster, with progress and cancelling as callbacks."""
