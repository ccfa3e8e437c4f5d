"""Consumer prices by month and by item, as the office prints them: their sums, their tunes and their reconciliation."""
