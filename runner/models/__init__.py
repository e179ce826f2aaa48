"""A pipeline from instances to decisions: how it is built, scored and saved."""
