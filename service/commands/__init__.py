"""The `pfar` command: the server, the worker, and the commands on files."""
