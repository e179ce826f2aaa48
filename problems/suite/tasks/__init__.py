"""What each benchmark decides, and how its decisions are found, checked and listed."""
