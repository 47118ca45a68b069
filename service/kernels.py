"""Readies a process for computing."""

from threadpoolctl import threadpool_limits

import pfar_engine


def load_kernels() -> None:
    pfar_engine.warm_up()
    # Afterwards, when every BLAS has been loaded. We use cores by request and by chunk; and the
    # number of BLAS threads changes the last bits of a result.
    threadpool_limits(1)
