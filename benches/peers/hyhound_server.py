"""Times hyhound on request, so that it can take its turn in a race.

Each line read is `n added removed steps`; the answer is the processor time of so many changes, in seconds.
"""

import functools
import sys
import time

import hyhound
import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


def change(factor: Array, vectors: Array, copy: Array, signs: Array, added: int) -> None:
    copy[:] = vectors
    if added == len(signs):
        hyhound.update_cholesky_inplace(factor, copy)
    elif added == 0:
        hyhound.downdate_cholesky_inplace(factor, copy)
    else:
        hyhound.update_cholesky_sign_inplace(factor, copy, signs)


@functools.lru_cache(maxsize=1)
def problem(n: int, added: int, removed: int) -> tuple[Array, Array, Array]:
    """A factor, small vectors and their signs, on which hyhound has been checked."""
    source = np.random.default_rng(1)
    factor = np.asfortranarray(np.tril(source.normal(size=(n, n)) * 0.15 / n**0.5, -1) + np.eye(n))
    vectors = np.asfortranarray(source.normal(size=(n, added + removed)) * 0.1 / n**0.5)
    signs, probe = np.array([0.0] * added + [-0.0] * removed), source.normal(size=n)
    new = factor.copy(order="F")
    change(new, vectors, vectors.copy(order="F"), signs, added)
    expected = factor @ (factor.T @ probe) + vectors @ (np.copysign(1.0, signs) * (vectors.T @ probe))
    assert np.allclose(np.tril(new) @ (np.tril(new).T @ probe), expected, rtol=0.0, atol=1e-11)
    return factor, np.asfortranarray(vectors / 256), signs


def main() -> None:
    for line in sys.stdin:
        n, added, removed, steps = map(int, line.split())
        start, vectors, signs = problem(n, added, removed)
        factor, copy = start.copy(order="F"), vectors.copy(order="F")
        change(factor, vectors, copy, signs, added)
        begun = time.thread_time()
        for _ in range(steps):
            change(factor, vectors, copy, signs, added)
        print(time.thread_time() - begun, flush=True)


if __name__ == "__main__":
    main()
