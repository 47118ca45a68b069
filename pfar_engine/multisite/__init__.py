"""Several sites: a model for each, joined by the correlation of their innovations."""
