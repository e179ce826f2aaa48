"""Methods that prove an optimum or a lower bound."""
