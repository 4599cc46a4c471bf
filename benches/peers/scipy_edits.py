"""Prints SciPy's best time in seconds to insert or remove the middle row of a thin QR factorization.

Usage: scipy_edits.py insert|remove M N
"""

import sys
import time

import numpy as np
from scipy import linalg


def best_time(insert: bool, m: int, n: int) -> float:
    generator = np.random.default_rng(1)
    a, row = generator.uniform(-1, 1, (m, n)), generator.uniform(-1, 1, n)
    start = linalg.qr(a, mode="economic")
    expected = np.insert(a, m // 2, row, axis=0) if insert else np.delete(a, m // 2, axis=0)
    best = float("inf")
    for _ in range(100):
        q, r, x = start[0].copy("F"), start[1].copy("F"), row.copy()
        begun = time.thread_time()
        if insert:
            q, r = linalg.qr_insert(q, r, x, m // 2, overwrite_qru=True, check_finite=False)
        else:
            q, r = linalg.qr_delete(q, r, m // 2, overwrite_qr=True, check_finite=False)
        best = min(best, time.thread_time() - begun)
    assert np.linalg.norm(q @ r - expected) <= 1e-13 * np.linalg.norm(expected)
    return best


if __name__ == "__main__":
    print(best_time(sys.argv[1] == "insert", int(sys.argv[2]), int(sys.argv[3])))
