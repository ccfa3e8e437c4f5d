"""What Roundcast says to people: errors, findings, and the figures in them."""
