"""One task for each series: here, in processes, or on Dask."""
