"""A firm's own rules and files: addresses, vans, waves of any length, and costs in money."""
