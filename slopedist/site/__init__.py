"""Site data: reading it, placing its readings in a study's ground, and fitting statistics to them.

``tables/`` reads a table of soil properties, and ``formats/`` the files of cone and laboratory tests. Neither knows the
slope. ``_measurements.py`` is the entry point for a study, whose readings have two kinds of source:

- ``_table_source.py`` finds where each row lies (``_placing.py``), and keeps the readings that suit the layer there
  (``_selection.py``);
- ``_sounding_source.py`` does likewise (``_sounding_places.py``, ``_sounding_selection.py``), and turns a cone's
  resistance into strength on the way (``_stresses.py``, ``_cones.py``).

``fitting/`` finds the statistics of such readings, and ``_listing.py`` says what files hold without any study.
"""
