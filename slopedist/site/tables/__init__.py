"""Reading a table of site data into numbers. Nothing here knows the slope.

The entry point is ``read_table`` in ``_table.py``, which takes these steps:

1. ``_spreadsheet.py`` finds the cells of a CSV or xlsx file.
2. ``_blocks.py`` divides them into headers (``_headers.py``) and the rows that each one governs.
3. ``_columns.py`` chooses the columns to read, by what their headings say (``_headings.py``, ``_vocabulary.py``).
4. ``_rows.py`` turns each row's cells into numbers in the study's units (``_cells.py``, ``_units.py``).
"""
