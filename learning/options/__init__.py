"""The named options of each part, which go together, and how one becomes an object."""
