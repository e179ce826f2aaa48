"""One training run, from its settings or its checkpoint to its stored model."""
