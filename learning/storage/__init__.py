"""A trained model as it is kept: its folder, its record of instances, and older formats."""
