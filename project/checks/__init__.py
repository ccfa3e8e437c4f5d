"""Checks of a project's files, and of its data."""
