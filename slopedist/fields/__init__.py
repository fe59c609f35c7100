"""Private: autocorrelation and the generators of random fields."""
