"""Project under tunes, and measure the uncertainty."""
