"""What every layer and loss builds on: batches, objectives, penalties and base classes."""
