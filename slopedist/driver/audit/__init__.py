"""Private: how far the numerical settings and the mechanics move a finished run's Pf."""
