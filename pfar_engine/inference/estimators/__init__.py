"""From a record to a fitted model."""
