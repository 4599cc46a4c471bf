"""The errors of SciPy, statsmodels and FilterPy on the inputs of `examples/hard_cases.rs`."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import statsmodels.api as sm
from filterpy import kalman
from numpy.typing import NDArray
from scipy.linalg import qr_update
from statsmodels.regression.rolling import RollingOLS
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

Array = NDArray[np.float64]
# F, a factor of Q, H, R, the first covariance, and the measurements.
Problem = tuple[Array, Array, Array, Array, Array, Array]


def by_statsmodels(problem: Problem) -> Array:
    f, root, h, r, p0, z = problem
    kf = KalmanFilter(len(h), len(f), transition=f, selection=np.eye(len(f)), state_cov=root @ root.T, design=h, obs_cov=r)
    kf.bind(z.copy())
    kf.initialize_known(np.zeros(len(f)), p0)
    return kf.filter().filtered_state_cov[:, :, -1]


def by_filterpy(kind: type, problem: Problem) -> Array:
    f, root, h, r, p0, z = problem
    kf = kind(len(f), len(h))
    # The square-root filter refuses a singular Q.
    kf.F, kf.Q, kf.H, kf.R, kf.P = f, root @ root.T + 1e-17 * np.eye(len(f)), h, r, p0
    for k, values in enumerate(z):
        if k > 0:
            kf.predict()
        kf.update(values.reshape(-1, 1))
    return kf.P


def window() -> float:
    x = np.arange(140) % 4 - 1.0
    y, x[0] = 3 + 2 * x, 1e8
    return np.abs(RollingOLS(y, sm.add_constant(x), window=20).fit().params[20] - [3, 2]).max()


def edit() -> float:
    _, r = qr_update(np.eye(4, 2, -2), np.eye(2), np.array([0.0, 0, 0, -1]), np.array([1.0, 2]))
    return abs(abs(r[1, 1]) - 0.5**0.5)


def small_units() -> float:
    flows = np.loadtxt(Path(__file__).parents[2] / "examples/data/nile.csv", delimiter=",", skiprows=1)[:, 1]
    model = sm.tsa.UnobservedComponents(flows * 1e-10, "local level", use_exact_diffuse=True)
    return abs(model.loglike([15099e-20, 1469.1e-20]) - 1646.0946784152)


def unscented() -> float:
    points = kalman.MerweScaledSigmaPoints(1, alpha=1.0, beta=2.0, kappa=0.0)
    kf = kalman.UnscentedKalmanFilter(1, 1, 1.0, hx=lambda x: x, fx=lambda x, _: x, points=points)
    kf.predict()
    kf.update(np.array([3.0]))
    return abs(kf.x[0] - 2)


def report(name: str, error: Callable[[], float]) -> None:
    try:
        print(f"{name}: {error():.0e}")
    except (np.linalg.LinAlgError, ValueError) as failure:
        print(f"{name}: {failure!r}")


def main() -> None:
    d = 2.0**-30
    close = (np.eye(3), np.eye(3), np.array([[1, 1, 1], [1, 1, 1 + d]]), d * d * np.eye(2), np.eye(3), np.zeros((1, 2)))
    z = np.array([[1.0], [3], [2], [5], [4]])
    large = (np.array([[1.0, 1], [0, 1]]), np.array([[0.05], [0.1]]), np.eye(1, 2), np.eye(1), 1e24 * np.eye(2), z)
    report("window after an outlier, statsmodels", window)
    report("QR edit inside the span, SciPy", edit)
    for name, problem, i, exact in [("close sensors", close, 2, 0.5), ("large prior", large, 0, 0.6029701340555731)]:
        report(f"{name}, statsmodels", lambda: abs(by_statsmodels(problem)[i, i] - exact))
        for kind in [kalman.KalmanFilter, kalman.SquareRootKalmanFilter]:
            report(f"{name}, FilterPy {kind.__name__}", lambda: abs(by_filterpy(kind, problem)[i, i] - exact))
    report("small units, statsmodels", small_units)
    report("unscented on a linear model, FilterPy", unscented)


if __name__ == "__main__":
    main()
