"""Many models in place of one: parameter uncertainty, and the automatic rules built on it."""
