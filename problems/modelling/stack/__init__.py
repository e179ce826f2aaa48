"""The stack: a weighted mean of four regressions, from a period's context to its unknowns."""
