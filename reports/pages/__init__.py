"""A run's page: a module for each section, and the HTML around them."""
