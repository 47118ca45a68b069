"""The public calls: they take pandas objects, and report warnings as Python warnings."""
