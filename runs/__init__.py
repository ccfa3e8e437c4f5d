"""Stored runs: their facts, their tables, and what a round reads of earlier ones."""
