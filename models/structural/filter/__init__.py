"""Estimate the history: the prior, the Kalman smoother, and tunes as readings."""
