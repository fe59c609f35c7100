"""Private: checking, running, sweeping and resuming a study, and its summary."""
