"""From a record to what it says of the model: estimates, diagnostics and posteriors."""
