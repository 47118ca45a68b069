"""From the model's Gaussian scale back to the data's units: moments, quantiles and bounds."""
