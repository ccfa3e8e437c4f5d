"""Readers of model files, one a language."""
