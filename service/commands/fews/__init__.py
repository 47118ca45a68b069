"""`pfar fews`: a module for Delft-FEWS's General Adapter."""
