"""Private: documents from a store. The HTML report, and export to CSV or NetCDF."""
