"""Readies a process for computing."""

from threadpoolctl import threadpool_limits

from pfar_engine import warm_up


def load_kernels() -> None:
    warm_up()
    # Afterwards, when every BLAS has been loaded. We use cores by request and by chunk; and the
    # number of BLAS threads changes the last bits of a result.
    threadpool_limits(1)
