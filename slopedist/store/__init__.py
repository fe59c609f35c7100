"""Private: the Zarr store's schema, writing and reading."""
