"""Tables and curves that compare finished runs."""
