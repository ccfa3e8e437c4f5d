"""What input must keep to: the base of all settings, and the limits of size."""
