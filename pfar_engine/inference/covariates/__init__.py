"""Other series, such as snow and climate indices, as more terms of the one model."""
