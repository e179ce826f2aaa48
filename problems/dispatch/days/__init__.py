"""Where days come from: networks in files, drawn arrivals and histories."""
