"""Private: the runner, and the clusters that it runs on."""
