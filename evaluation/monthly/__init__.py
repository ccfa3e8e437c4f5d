"""The evaluation of the monthly prices: every month as an origin, and only the basket."""
