"""Estimating the structural model: its sample and priors, the adoption of an estimate, and the model's report."""
