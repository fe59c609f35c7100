"""Reading the files of a site investigation into soundings. Nothing here knows the slope.

The entry point is ``read_soundings`` in ``_files.py``, which knows a format by its content. Each format has a file of
its own, and gives the ``Sounding`` of ``_sounding.py``, in m, kPa, kN/m3 and degrees.
"""
