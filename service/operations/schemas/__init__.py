"""The documents that several operations share."""
