"""Origins, outturns, and the scores of point and density forecasts."""
