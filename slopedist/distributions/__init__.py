"""Private: marginal distributions, to and from standard normal space."""
