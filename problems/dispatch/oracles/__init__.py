"""From prizes to routes, by our search or by PyVRP, and the routes of `inferopt solve`."""
