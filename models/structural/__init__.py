"""Rational-expectations models: solve, smooth, project, explain."""
