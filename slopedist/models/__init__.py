"""Private: slopes as functions from standard normals to outcomes."""
