"""The thin-plate smoothing spline, with its smoothing chosen by generalised cross-validation (GCV)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg, optimize
from scipy.spatial.distance import cdist

from voltine.errors import InputError
from voltine.inference.arrays import Array, blocks

_BASIS_VALUES = 500_000
"""How many values of the radial basis are held at once in prediction."""


class TooFewPoints(InputError):
    """The points are too few, or too nearly in line, to fit a surface."""


@dataclass(frozen=True)
class ThinPlateSpline:
    """A fitted surface. `trend` multiplies 1 and the offsets of x, y and any linear terms from `centre`."""

    knots: Array
    weights: Array
    centre: Array
    trend: Array
    smoothing: float
    effective_df: float
    loo_rmse: float

    @property
    def n_points(self) -> int:
        """The number of distinct places behind the fit."""
        return len(self.knots)

    def predict(self, x: Array, y: Array, linear: Array | None = None) -> Array:
        """The surface at the points. `linear` is needed exactly when the fit had it."""
        return predict_together([self], x, y, linear)[0]


def fit_thin_plate(x: Array, y: Array, values: Array, linear: Array | None = None) -> ThinPlateSpline:
    """Smooth values measured at scattered points, after averaging those that share a place.

    The surface is f(s) = d₀ + d₁x + d₂y + βᵀlinear + Σᵢ cᵢ rᵢ² log rᵢ, with rᵢ the distance from s to point i in
    the coordinates' own units. It minimises ‖values − f‖² + λ cᵀKc, where K is the radial basis at the points.
    With A the smoother matrix, λ (`smoothing`) minimises GCV = n ‖(I − A) values‖² / tr(I − A)². `effective_df` is
    tr A, and the leave-one-out residuals at that λ are residualᵢ / (1 − Aᵢᵢ). This is the weather smoother of
    Dennis (2015, PhD thesis, section 2.3).

    Args:
        x: The points' eastings.
        y: Their northings, in the same units.
        values: What was measured at each point.
        linear: Each point's value of any further linear terms, such as elevation.

    Returns:
        The fitted surface, with its smoothing, effective degrees of freedom and leave-one-out error.

    >>> x, y = np.random.default_rng(1).uniform(0, 100, (2, 20))
    >>> spline = fit_thin_plate(x, y, 5 + 0.1 * x - 0.02 * y)
    >>> spline.predict(np.array([50.0]), np.array([50.0])).round(6).tolist()
    [9.0]
    """
    points = _merge_coincident(np.column_stack([_columns(x, y, linear), values]))
    knots, columns, values = points[:, :2], points[:, :-1], points[:, -1]
    n_points, n_trend = len(points), columns.shape[1] + 1
    if n_points < n_trend + 2:
        raise TooFewPoints(f"a surface needs at least {n_trend + 2} distinct places, not {n_points}")
    centre = columns.mean(axis=0)
    design = np.column_stack([np.ones(n_points), columns - centre])
    if np.linalg.matrix_rank(design / np.abs(points[:, :-1]).max(initial=1), rtol=1e-12) < n_trend:
        raise TooFewPoints("the places lie on one line, or a linear term is constant or a plane over them")

    # On contrasts that the trend cannot fit, the smoother is diagonal: it shrinks each by λ / (eigenvalue + λ).
    basis = _radial_basis(knots, knots)
    orthogonal, triangular = linalg.qr(design)
    contrasts = orthogonal[:, n_trend:]
    eigenvalues, rotation = linalg.eigh(contrasts.T @ basis @ contrasts)
    eigenvalues = np.maximum(eigenvalues, eigenvalues[-1] * 1e-15)
    contrasts = contrasts @ rotation
    scores = contrasts.T @ values

    smoothing = _gcv_smoothing(eigenvalues, scores, n_trend)
    inverse = 1 / (eigenvalues + smoothing)
    weights = contrasts @ (inverse * scores)
    trend = linalg.solve_triangular(triangular[:n_trend], orthogonal[:, :n_trend].T @ (values - basis @ weights))
    left_out = weights / (contrasts**2 @ inverse)
    effective_df, loo_rmse = n_trend + eigenvalues @ inverse, np.sqrt(np.mean(left_out**2))
    return ThinPlateSpline(knots, weights, centre, trend, smoothing, float(effective_df), float(loo_rmse))


def predict_together(
    splines: Sequence[ThinPlateSpline], x: Array, y: Array, linear: Array | None = None, dtype: str = "float64"
) -> Array:
    """Surfaces on (spline, point). The radial basis of a knot that several splines share is computed once."""
    columns = _columns(x, y, linear)
    if any(len(spline.centre) != columns.shape[1] for spline in splines):
        raise InputError("Give `linear` the same columns in prediction as in the fit.")
    knots, knot = np.unique(np.concatenate([spline.knots for spline in splines]), axis=0, return_inverse=True)
    weights = np.zeros((len(splines), len(knots)))
    owner = np.repeat(np.arange(len(splines)), [spline.n_points for spline in splines])
    weights[owner, knot] = np.concatenate([spline.weights for spline in splines])
    slopes = np.array([spline.trend[1:] for spline in splines])
    intercepts = np.array([[spline.trend[0] - spline.trend[1:] @ spline.centre] for spline in splines])

    surfaces = np.empty((len(splines), len(columns)), dtype)
    for block in blocks(len(columns), _BASIS_VALUES // len(knots)):
        part = columns[block]
        surfaces[:, block] = intercepts + slopes @ part.T + weights @ _radial_basis(knots, part[:, :2])
    return surfaces


def _columns(x: Array, y: Array, linear: Array | None) -> Array:
    return np.column_stack([x, y] if linear is None else [x, y, linear]).astype(float)


def _merge_coincident(rows: Array) -> Array:
    """The mean of the rows at each place, which the first two columns give."""
    if not np.isfinite(rows).all():
        raise InputError("Coordinates, values and linear terms must be finite. Leave out the points that lack one.")
    places, place, counts = np.unique(rows[:, :2], axis=0, return_inverse=True, return_counts=True)
    totals = np.zeros((len(places), rows.shape[1] - 2))
    np.add.at(totals, place, rows[:, 2:])
    return np.column_stack([places, totals / counts[:, None]])


def _radial_basis(first: Array, second: Array) -> Array:
    squared = cdist(first, second, "sqeuclidean")
    return 0.5 * squared * np.log(np.maximum(squared, np.finfo(float).tiny))


def _gcv_smoothing(eigenvalues: Array, scores: Array, n_trend: int) -> float:
    """The λ with the least GCV, from just above the trend's degrees of freedom up to 95% of the points'."""

    def with_extra_df(extra: float) -> float:
        limits = np.log(eigenvalues[0]) - 20, np.log(eigenvalues[-1]) + 20
        return optimize.brentq(lambda log: np.sum(eigenvalues / (eigenvalues + np.exp(log))) - extra, *limits)

    def gcv(log_smoothing: Array) -> Array:
        shrinkage = 1 / (1 + np.multiply.outer(np.exp(-log_smoothing), eigenvalues))
        return shrinkage**2 @ scores**2 / shrinkage.sum(axis=-1) ** 2

    # GCV can have several minima, so a scan finds the best before it is refined.
    scan = np.linspace(with_extra_df(0.95 * (len(scores) + n_trend) - n_trend), with_extra_df(0.001), 200)
    best = int(gcv(scan).argmin())
    bounds = scan[max(best - 1, 0)], scan[min(best + 1, len(scan) - 1)]
    return float(np.exp(optimize.minimize_scalar(gcv, bounds=bounds, method="bounded").x))
