"""Private: from a study to its model and its estimator."""
