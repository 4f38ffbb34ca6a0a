"""Runs one task for each series, in this process, in worker processes or on a Dask cluster."""
