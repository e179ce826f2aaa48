"""A user's tables of orders, and the keys that say under which rules to read them."""
