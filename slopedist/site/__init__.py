"""Site data: reading it, and placing its readings in a study's ground.

``tables/`` reads a file into numbers, and knows no slope. ``_measurements.py`` is the entry point for a study. It finds
where each row lies (``_placing.py``), and keeps the readings that suit the layer there (``_selection.py``).
``_measurement_report.py`` tells the user what became of the table.
"""
