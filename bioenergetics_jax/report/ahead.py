"""Works out the report's slowest numbers in other threads, while the first draws figures."""

from collections.abc import Iterator
from contextlib import contextmanager

from bioenergetics_jax.analysis import ageing, life, projection
from bioenergetics_jax.analysis.checks import predictive, sensitivity
from bioenergetics_jax.analysis.food import uncertainty
from bioenergetics_jax.components.populations import populations_of
from bioenergetics_jax.environment.thermal_regime import has_temperature
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.support.runtime import cores, threads


@contextmanager
def working_ahead(record: Record) -> Iterator[None]:
    """Each is `remembered`. One that fails here fails again where the report asks for it."""
    thermal = has_temperature(record.model)
    wanted = {  # In the report's order.
        life.life: True,
        predictive.recaptures: True,
        sensitivity.lifetime_food: sensitivity.can_tell(record),
        uncertainty.reference_life: thermal,
        projection.warmer_life: thermal,
        projection.lastingly_warmer_life: thermal,
        ageing.from_growth_alone: not populations_of(record.model),
    }
    with threads(2) as pool:
        for compute, applies in wanted.items():
            if applies and cores() > 1:
                pool.submit(compute, record)
        yield
