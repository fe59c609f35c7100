"""Private: the study, reading it from a file, and running it."""
