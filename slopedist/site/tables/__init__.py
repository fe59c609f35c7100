"""Reading a table of site data into numbers. Nothing here knows the slope."""
