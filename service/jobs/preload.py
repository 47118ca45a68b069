"""Imported once by the fork server, so that each pool process starts with the kernels loaded."""

import signal

from service.operations.kernels import load_kernels

signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the node, which then ends us
load_kernels()
