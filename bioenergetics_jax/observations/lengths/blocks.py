"""Fish arranged in rectangular arrays, so that the likelihood works on many at once."""

from dataclasses import replace
from itertools import pairwise

import equinox as eqx
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from bioenergetics_jax.support.arrays import Numbers, rows

CHEAP_PADDING = 20_000  # Empty cells that cost less than compiling one more block.
NARROWEST = 7  # A capture with fewer age classes costs as much as one with so many.


class Block(eqx.Module):
    """Fish with about as many captures as each other, whose ages are all known or all unknown."""

    aged: bool = eqx.field(static=True)
    captures: Numbers  # [capture, fish]: rows of the data
    present: Numbers  # [capture, fish, 1]: 0 where a short history is padded at its end
    occasion: Numbers  # [capture, fish]: a row of the known ages' occasions, or of those by class
    entry: Numbers  # [fish]: the first capture's row of the occasions by class
    limited: Numbers  # [fish]: 1 if it had to pass the tagging limit, or the gear
    misread: Numbers  # [fish, misreading]: the log chance of each; one column if ages are sure
    used: Numbers | None = None  # How many of the fish are real, if there is padding after them.
    # [fish, point], if each is a whole capture pattern: how many real fish a point stands for. The
    # points' lengths follow one another in the data. See `patterns`.
    count: Numbers | None = None

    def lengths(self, lengths: Array) -> Array:
        """[capture, fish, 1 or point]."""
        if self.count is not None:
            return rows(lengths, self.captures[..., None] + np.arange(self.count.shape[1]))
        return rows(lengths, self.captures)[..., None]

    def at_entry(self, table: Array) -> Array:
        """Each fish's row of a [limited or not, first-capture occasion, class] table."""
        return rows(table.reshape(-1, table.shape[-1]), self.limited * table.shape[1] + self.entry)

    def part(self, fish: np.ndarray) -> "Block":
        by_capture = {"captures", "present", "occasion"}
        arrays = {name: a for name, a in vars(self).items() if isinstance(a, np.ndarray)}
        taken = {name: a.take(fish, axis=int(name in by_capture)) for name, a in arrays.items()}
        return Block(self.aged, **taken)


class Sample(eqx.Module):
    blocks: tuple[Block, ...]
    order: Numbers  # [fish]: where each stands when the blocks are joined; past the end if in none
    # [limited or not, first-capture occasion, class]: the fish of known age that inform the shares.
    counts: Numbers

    def joined(self, parts: list[Array]) -> Array:
        """[fish, ...] from one such array for each block."""
        return rows(jnp.concatenate([*parts, jnp.zeros_like(parts[0][:1])]), self.order)

    def by_group(self, possible: np.ndarray, counts: np.ndarray) -> "Sample":
        """A stack of samples, each of the fish that `possible` [group, fish] allows in a group.

        Each is padded with other fish to one shape, so results mean nothing where it is False.
        """
        owner, stacks = np.argsort(self.order), []
        edges = np.cumsum([0, *(len(block.entry) for block in self.blocks)])
        inside = [possible[:, owner[a:b]] for a, b in pairwise(edges)]
        for group in range(len(possible)):
            picks = [np.argsort(~each[group])[: each.sum(axis=1).max()] for each in inside]
            kept = np.concatenate([edge + pick for edge, pick in zip(edges, picks, strict=False)])
            order = np.full(len(owner), len(kept))
            order[owner[kept]] = np.arange(len(kept))
            blocks = tuple(block.part(pick) for block, pick in zip(self.blocks, picks, strict=True))
            stacks.append(replace(self, blocks=blocks, order=order, counts=counts[group]))
        return jax.tree.map(lambda *arrays: np.stack(arrays), *stacks)


def of_similar_size(fish: np.ndarray, sizes: np.ndarray, width: int) -> list[np.ndarray]:
    """Groups of fish that can be padded to the same number of captures at little cost."""
    groups: list[np.ndarray] = []
    cost = max(width, NARROWEST)
    band = np.ceil(np.log2(sizes[fish]))
    for level in np.unique(band)[::-1]:
        group = fish[band == level]
        if groups and (sizes[groups[-1]].max() - sizes[group]).sum() * cost < CHEAP_PADDING:
            groups[-1] = np.concatenate([groups[-1], group])
        else:
            groups.append(group)
    return groups
