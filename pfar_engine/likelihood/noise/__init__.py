"""fGn: its covariance and density, its exponential mixture, and the filters built on that."""
