"""Files and DataFrames to checked tables. Nothing here imports JAX."""

from bioenergetics_jax.data.covariates import Covariates
from bioenergetics_jax.data.fish.releases import read_releases
from bioenergetics_jax.data.reading import read
from bioenergetics_jax.data.records import Data, Surroundings
from bioenergetics_jax.data.store import DATA_FILES, load_data, save_data
from bioenergetics_jax.data.temperature import Temperature
from bioenergetics_jax.tables.account import FileReport
from bioenergetics_jax.tables.units import MM_PER_UNIT
from bioenergetics_jax.tables.writing import safe_name, write_table
from bioenergetics_jax.tables.years import calendar_date, decimal_year

__all__ = [
    "DATA_FILES",
    "MM_PER_UNIT",
    "Covariates",
    "Data",
    "FileReport",
    "Surroundings",
    "Temperature",
    "calendar_date",
    "decimal_year",
    "load_data",
    "read",
    "read_releases",
    "safe_name",
    "save_data",
    "write_table",
]
