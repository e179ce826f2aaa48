"""Drawing that training and reports share."""
