"""The recursive evaluation: the work of one origin, the outturns, and the tables of scores."""
