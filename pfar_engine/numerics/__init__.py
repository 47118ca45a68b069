"""Array types, kernel compilation, small matrices and random streams. It knows no model."""
