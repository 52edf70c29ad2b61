"""A small triangular flow, from standard normals to what the ridge leaves non-Gaussian.

Each coordinate has a location, a scale, a skew and a tail weight (the sinh-arcsinh family of Jones
& Pewsey 2009). All four are quadratics in the loose coordinates that come before it.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy.optimize import minimize

from bioenergetics_jax.inference.box import backend
from bioenergetics_jax.inference.weights import effective_size

# Prior standard deviations of the coefficients: [location, log scale, skew, log tail] by degree.
_PRIOR = np.array([[3.0, 1.0, 0.2], [1.0, 0.2, 0.07], [0.5, 0.15, 0.05], [0.3, 0.07, 0.03]])
_PINNED_PRIOR = np.array(
    [[1.0, 0.05, 0.03], [0.5, 0.04, 0.02], [0.2, 0.01, 0.005], [0.07, 0.005, 0.005]]
)


def feature_count(inputs: int) -> int:
    return (inputs + 1) * (inputs + 2) // 2


def _features(z: Any) -> Any:
    """1, z1, z1^2, z2, z2 z1, z2^2, ...: so the features of the first k inputs come first."""
    xp = backend(z)
    rows, columns = np.tril_indices(z.shape[-1] + 1)
    # Levelling off keeps the far tails tame.
    terms = xp.concatenate([xp.ones((*z.shape[:-1], 1)), 4 * xp.tanh(z / 4)], axis=-1)
    return terms[..., rows] * terms[..., columns] - 0.8 * ((rows == columns) & (rows > 0))


def _degrees(inputs: int) -> np.ndarray:
    rows, columns = np.tril_indices(inputs + 1)
    return (rows > 0).astype(int) + (columns > 0)


class Flow(NamedTuple):
    coefficients: Any  # [4, coordinate, feature]

    @classmethod
    def identity(cls, size: int, inputs: int) -> "Flow":
        return cls(np.zeros((4, size, feature_count(inputs))))

    @property
    def inputs(self) -> int:
        return int(np.sqrt(2 * self.coefficients.shape[-1])) - 1

    def __call__(self, z: Any) -> tuple[Any, Any]:
        """The image of z, and the log of the Jacobian's determinant."""
        xp = backend(z)
        features = _features(z[..., : self.inputs])[..., None, None, :]
        settings = (features * self.coefficients).sum(axis=-1)
        location, log_scale, skew, log_tail = (settings[..., i, :] for i in range(4))
        angle = xp.exp(log_tail) * xp.arcsinh(z) + skew
        log_slope = log_scale + xp.log(xp.cosh(angle)) - 0.5 * xp.log1p(z**2)
        image = location + xp.exp(log_scale - log_tail) * (xp.sinh(angle) - xp.sinh(skew))
        return image, log_slope.sum(axis=-1)

    def inverse(self, images: np.ndarray) -> np.ndarray:
        z = np.zeros_like(images)
        for i in range(z.shape[1]):
            settings = self.coefficients[:, i] @ _features(z[:, : self.inputs]).T
            z[:, i] = _standardise(images[:, i], settings)[0]
        return z


def _standardise(x: np.ndarray, settings: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """z; minus the log density of x; and its derivatives by the four settings."""
    location, log_scale, skew, log_tail = np.clip(settings, -20, 20)
    tail, stretch = np.exp(log_tail), np.exp(log_tail - log_scale)
    offset = (x - location) * stretch
    inner = offset + np.sinh(skew)
    angle = np.clip((np.arcsinh(inner) - skew) / tail, -30, 30)
    z = np.sinh(angle)
    cost = z**2 / 2 + log_scale + 0.5 * np.log1p(inner**2) - 0.5 * np.log1p(z**2)
    by_angle = z * np.cosh(angle) - np.tanh(angle)
    by_inner = by_angle / (tail * np.sqrt(1 + inner**2)) + inner / (1 + inner**2)
    slopes = [
        -by_inner * stretch,
        1 - by_inner * offset,
        by_inner * np.cosh(skew) - by_angle / tail,
        by_inner * offset - by_angle * angle,
    ]
    return z, cost, np.array(slopes)


def fit_flow(start: Flow, images: np.ndarray, weights: np.ndarray, loose: int) -> Flow:
    """By penalised maximum likelihood, one coordinate at a time."""
    counts = weights / weights.sum() * effective_size(weights)
    z = np.zeros_like(images)
    coefficients = np.zeros_like(start.coefficients)
    for i in range(z.shape[1]):
        inputs = min(i, loose)
        features = _features(z[:, :inputs])
        prior = (_PRIOR if i < loose else _PINNED_PRIOR)[:, _degrees(inputs)]
        unit = 1 / np.sqrt(prior**-2 + counts.sum())  # About each coefficient's standard error.

        def cost(flat: np.ndarray, i=i, features=features, prior=prior, unit=unit) -> tuple:  # type: ignore[no-untyped-def]
            values = flat.reshape(prior.shape) * unit
            _, costs, slopes = _standardise(images[:, i], values @ features.T)
            gradient = (slopes * counts) @ features + values / prior**2
            return counts @ costs + np.sum((values / prior) ** 2) / 2, (gradient * unit).ravel()

        guess = start.coefficients[:, i, : prior.shape[1]] / unit
        options = {"maxiter": 60, "gtol": 0.03}
        found = minimize(cost, guess.ravel(), jac=True, method="L-BFGS-B", options=options)
        coefficients[:, i, : prior.shape[1]] = values = found.x.reshape(prior.shape) * unit
        z[:, i] = _standardise(images[:, i], values @ features.T)[0]
    return Flow(coefficients)
