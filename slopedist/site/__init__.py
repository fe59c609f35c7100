"""Readings from tables of site data."""
