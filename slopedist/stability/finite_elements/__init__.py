"""Private: strength reduction by finite elements."""
