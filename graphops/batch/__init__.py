"""`graphops run`: many instances, each in a worker process here or on a Dask cluster."""
