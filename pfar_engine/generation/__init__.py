"""Synthetic records from a model or a posterior."""
