"""Private: running a solver of the user's."""
