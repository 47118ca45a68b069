"""Seasonal outlooks, judged on the years that have passed."""
