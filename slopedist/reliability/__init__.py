"""Private: estimators of the failure probability, and their intervals."""
