"""Private: pore pressure from conductivity and boundaries, in steady flow and in time.

The soil is a network of nodes that store water, and links that carry it. ``_equations.py`` has the balance of each
node, and ``_steady.py`` and ``_transient.py`` solve it by Newton's method, for 8 realizations at once. Lengths are in
the study's unit, times in hours, and pressures are heads.
"""
