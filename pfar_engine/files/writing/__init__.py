"""Ensembles and forecasts to bytes, as CF NetCDF or Delft-FEWS PI XML, in bounded memory."""
