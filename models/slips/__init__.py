"""Tell a slip in published figures from an event in the economy. docs/reference/findings.md gives the rules."""
