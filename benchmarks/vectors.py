"""Whether the hot loops compile to vector instructions on this x86 processor."""

import re
import sys

import numba

from benchmarks.tables import print_table
from pfar_engine import warm_up
from pfar_engine.likelihood import kalman
from pfar_engine.likelihood.noise import filters

KERNELS = (filters._advance_gains, filters._filter, filters._colour_alone, kalman.advance)


def wide_products(kernel: numba.core.registry.CPUDispatcher) -> int:
    """Multiplications of four or more doubles at once. Cached code has no listing, so compile."""
    options = {name: value for name, value in kernel.targetoptions.items() if name != "nopython"}
    signature = kernel.signatures[0]
    listing = numba.njit(signature, **options)(kernel.py_func).inspect_asm(signature)
    return len(re.findall(r"v(?:mul|fn?m(?:add|sub)\d+)pd\s.*%[yz]mm", listing))


def main() -> None:
    warm_up()
    rows = [(kernel.__name__, wide_products(kernel)) for kernel in KERNELS]
    print_table("Vector multiplications in the compiled code", ["kernel", "count"], rows)
    sys.exit(not all(count for _, count in rows))


if __name__ == "__main__":
    main()
