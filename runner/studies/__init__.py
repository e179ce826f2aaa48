"""Many runs as one study, and the samplers that say which: a list, a grid or a search."""
