"""From a wave to a prize for each order: features, units, and corrections of what is learned."""
