"""The zarr store of a sweep."""
