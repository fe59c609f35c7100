"""Surrogates: fit to a few evaluations, and predict many."""
