"""Measurements behind the docs' figures. Run one with `make bench BENCH=<module>`."""

import os

# Before numpy loads: every figure is for one thread.
for _library in ("OPENBLAS", "OMP", "MKL"):
    os.environ[f"{_library}_NUM_THREADS"] = "1"
