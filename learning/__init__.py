"""Training, scoring and judging a way to decide, on objects: no config, store or command."""
