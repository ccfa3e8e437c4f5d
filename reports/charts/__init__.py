"""Draw a chart with matplotlib."""
