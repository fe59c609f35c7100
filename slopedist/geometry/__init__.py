"""Private: ground, layers, water, loads, cells, slip surfaces and slices."""
