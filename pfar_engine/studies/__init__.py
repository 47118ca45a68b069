"""Experiments that fit or simulate many times."""
