"""The growth families that a model file can name."""

from bioenergetics_jax.model.families import bioenergetics

FAMILIES = {"bioenergetics": bioenergetics.FAMILY}
