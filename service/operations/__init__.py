"""The operations that the service offers, one file each."""
