"""Tunes and their algebra."""
