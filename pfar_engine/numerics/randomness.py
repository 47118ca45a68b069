"""Random numbers that depend on the seed and the path's number alone."""

import secrets

import numpy as np

from pfar_engine.errors import PfarError
from pfar_engine.numerics.arrays import Floats

SEED_LIMIT = 2**53  # JSON readers hold every whole number below this exactly
# Starting a generator costs as much as thousands of draws, so short paths share one.
_DRAWS_IN_STREAM = 2**16


def new_seed() -> int:
    return secrets.randbelow(SEED_LIMIT)


def stream(seed: int, *key: int) -> np.random.Generator:
    """Streams with different keys are independent."""
    if seed < 0:
        raise PfarError("invalid-option", f"seed is {seed}; give a whole number from 0.")
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))


def paths_in_stream(width: int) -> int:
    """Batches that begin at a multiple of this waste no draws."""
    count = max(1, _DRAWS_IN_STREAM // width)
    return count - count % 8 if count > 8 else count


def path_normals(seed: int, first_path: int, n_paths: int, width: int) -> Floats:
    """Independent N(0, 1) values, `width` for each of these paths."""
    normals = np.empty((n_paths, width))
    shared, done = paths_in_stream(width), 0
    while done < n_paths:
        index, skip = divmod(first_path + done, shared)
        count = min(shared - skip, n_paths - done)
        generator = stream(seed, width, index)
        generator.standard_normal(skip * width)
        generator.standard_normal(out=normals[done : done + count])
        done += count
    return normals
