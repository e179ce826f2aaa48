"""A user's table becomes the instances of a program, with their features and limits."""
