"""Block arrowhead matrices, whose cost is linear in the number of blocks.

A vector holds the coordinates that all data share, and then blocks of one size. Given the first,
the blocks are independent. With no blocks, these are plain matrices.
"""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from bioenergetics_jax.inference.tuning import TUNING
from bioenergetics_jax.support.arrays import backend


@dataclass(frozen=True)
class Arrowhead:
    head: Any  # [shared, shared]
    side: Any  # [block, own, shared]
    blocks: Any  # [block, own, own]

    __array_ufunc__ = None  # So that NumPy leaves `vector @ matrix` to these classes.

    @classmethod
    def diagonal(cls, values: np.ndarray, blocks: tuple[int, int]) -> Self:
        shared = len(values) - blocks[0] * blocks[1]
        own = values[shared:].reshape(*blocks, 1) * np.eye(blocks[1])
        return cls(np.diag(values[:shared]), np.zeros((*blocks, shared)), own)

    @property
    def shared(self) -> int:
        return self.side.shape[-1]

    @property
    def diagonals(self) -> np.ndarray:
        return np.append(np.diag(self.head), np.diagonal(self.blocks, axis1=1, axis2=2))

    def split(self, vectors: Any) -> tuple[Any, Any]:
        """[..., shared] and [..., block, own]."""
        shape = *vectors.shape[:-1], *self.side.shape[-3:-1]
        return vectors[..., : self.shared], vectors[..., self.shared :].reshape(shape)

    def among(self, kept: np.ndarray) -> Self:
        """Only these of the shared coordinates, and all the others."""
        kept = kept[: self.shared]
        return replace(self, head=self.head[np.ix_(kept, kept)], side=self.side[..., kept])

    def scaled(self, rows: np.ndarray, columns: np.ndarray) -> Self:
        """Times a diagonal matrix on each side."""
        (top, own), (left, right) = self.split(rows), self.split(columns)
        return type(self)(
            top[:, None] * self.head * left,
            own[..., None] * self.side * left,
            own[..., None] * self.blocks * right[:, None],
        )


def joined(shared: Any, own: Any) -> Any:
    """The reverse of `Arrowhead.split`."""
    flat = own.reshape(*own.shape[:-2], own.shape[-2] * own.shape[-1])
    return backend(shared, own).concatenate([shared, flat], axis=-1)


@dataclass(frozen=True)
class Factor(Arrowhead):
    """Zero to the right of its head. Times its transpose, it is a covariance."""

    def __matmul__(self, vector: np.ndarray) -> np.ndarray:
        shared, own = self.split(vector)
        return joined(
            self.head @ shared, self.side @ shared + (self.blocks @ own[..., None])[..., 0]
        )

    def __rmatmul__(self, vectors: np.ndarray) -> np.ndarray:
        shared, own = self.split(vectors)
        shared = shared @ self.head + np.tensordot(own, self.side, 2)
        return joined(shared, (own[..., None, :] @ self.blocks)[..., 0, :])

    def times(self, other: "Factor") -> "Factor":
        side = self.side @ other.head + self.blocks @ other.side
        return Factor(self.head @ other.head, side, self.blocks @ other.blocks)

    def inverse(self) -> "Factor":
        """Of a triangular one."""
        head, blocks = (np.tril(np.linalg.inv(part)) for part in (self.head, self.blocks))
        return Factor(head, -blocks @ self.side @ head, blocks)

    def transposed(self, rows: np.ndarray) -> np.ndarray:
        """`rows` times its transpose."""
        shared, own = self.split(rows)
        own = (self.blocks @ own.transpose(1, 2, 0) + self.side @ shared.T).transpose(2, 0, 1)
        return joined(shared @ self.head.T, own)

    @property
    def sd(self) -> np.ndarray:
        top, side, own = (np.sum(part**2, axis=-1) for part in (self.head, self.side, self.blocks))
        return np.sqrt(joined(top, side + own))

    @property
    def entries(self) -> np.ndarray:
        return np.concatenate([part.ravel() for part in (self.head, self.side, self.blocks)])

    def with_entries(self, entries: np.ndarray) -> "Factor":
        head, side, blocks = np.split(entries, np.cumsum([self.head.size, self.side.size]))
        shapes = self.head.shape, self.side.shape, self.blocks.shape
        return Factor(*map(np.reshape, (head, side, blocks), shapes))

    def embedded(self, kept: np.ndarray) -> "Factor":
        """The reverse of `among`, with zeros for the shared coordinates that were not `kept`."""
        spaced = np.eye(len(kept))[kept]
        return Factor(spaced.T @ self.head @ spaced, self.side @ spaced, self.blocks)


@dataclass(frozen=True)
class Precision(Arrowhead):
    """Symmetric: minus the Hessian of a log density."""

    def plus(self, head: np.ndarray) -> "Precision":
        return replace(self, head=self.head + head)

    def positive(self, scale: np.ndarray, flattest: float | None = None) -> "Precision":
        """With each curvature made at least `flattest` times that of a normal with sds `scale`."""
        shared, own = self.split(scale)
        mended = replace(self, blocks=_positive(self.blocks, own, flattest))
        marginal = mended.marginal()[0]
        return replace(mended, head=_positive(marginal, shared, flattest) + (self.head - marginal))

    def marginal(self) -> tuple[np.ndarray, np.ndarray]:
        """The shared coordinates' precision; and how the others' modes follow them, as `side`."""
        following = -np.linalg.solve(self.blocks, self.side)
        return self.head + np.tensordot(self.side, following, ((0, 1), (0, 1))), following

    def factor(self) -> Factor:
        """The lower Cholesky factor of its inverse."""
        marginal, following = self.marginal()
        head = _covariance_factor(marginal)
        return Factor(head, following @ head, _covariance_factor(self.blocks))


def _positive(precision: np.ndarray, scale: np.ndarray, flattest: float | None) -> np.ndarray:
    outer = scale[..., None] * scale[..., None, :]
    sizes, axes = np.linalg.eigh(precision * outer)
    sizes = np.clip(np.abs(sizes), flattest or TUNING.flattest, 1e13)
    return (axes * sizes[..., None, :]) @ axes.swapaxes(-1, -2) / outer


def _covariance_factor(precision: np.ndarray) -> np.ndarray:
    backwards = np.linalg.inv(np.linalg.cholesky(precision[..., ::-1, ::-1]))
    return np.tril(backwards.swapaxes(-1, -2)[..., ::-1, ::-1])
