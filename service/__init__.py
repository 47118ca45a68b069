"""The PFAR REST service."""
