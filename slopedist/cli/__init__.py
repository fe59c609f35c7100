"""Private: arguments, progress and messages."""
