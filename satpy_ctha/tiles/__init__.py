"""The dask graph, which runs the retrieval tile by tile."""
