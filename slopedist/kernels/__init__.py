"""Private: what every compiled kernel shares. Lanes, tiles, and numba's options and cache."""
