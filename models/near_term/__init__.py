"""The monthly forecast of the first quarters."""
