"""The exact Gaussian likelihood, in time linear in the length of the record."""
