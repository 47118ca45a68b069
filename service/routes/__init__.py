"""The routes that follow from the catalogue of operations, and those for jobs and operators."""
