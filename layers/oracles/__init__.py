"""The solver interface, and wrappers that adapt a solver or spread it over processes."""
