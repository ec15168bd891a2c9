"""Running a whole job tile by tile: in memory, on several threads, or as a dask graph."""
