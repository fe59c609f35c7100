"""Limit equilibrium on a slope that is not plain: one with a strength model, supports, or uncertain water or loads.

The slices are cut once, at the mean water and loads, as for a plain slope. ``_tabulate.py`` adds what each uncertain
action and each support would do to them. ``_realize.py`` then works out one surface in one realization, and hands it
to the solvers that a plain slope uses. ``_finder.py`` dismisses most surfaces without that, by the bounds of
``_bounds.py``. Under seepage that varies, or a drawdown, ``_scan.py`` takes its place.
"""
