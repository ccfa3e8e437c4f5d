"""Judgment and scenario files."""
