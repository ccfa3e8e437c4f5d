"""The one way from a project and a cutoff to a forecast, and the scenarios and comparisons built on it."""
