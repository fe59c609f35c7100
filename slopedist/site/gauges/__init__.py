"""Private: the files of rain gauges, as loggers and weather services export them."""
