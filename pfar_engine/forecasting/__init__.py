"""The distribution of the next values and of their totals."""
