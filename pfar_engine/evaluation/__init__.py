"""Judging estimators, forecasters and generators: by simulation, and on the past."""
