"""Private: the methods of slices, and the searches for a critical surface."""
