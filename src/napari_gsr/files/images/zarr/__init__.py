"""zarr: plain arrays and OME-Zarr."""
