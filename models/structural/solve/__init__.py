"""From equations to their stable solution and its impulse responses."""
