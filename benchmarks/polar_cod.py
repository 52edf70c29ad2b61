"""Food inferred from growth alone, against the food that 47 polar cod were measured to eat.

    python benchmarks/polar_cod.py polar_cod.csv

The data are Kunz et al.'s (2016, doi:10.1594/PANGAEA.867390). The fit never reads the feed column.
"""

import argparse
import math
import warnings

import pandas as pd
from measuring import health, keep

import bioenergetics_jax as bj

FEED = "feed_dry_total_g"
FEED_ENERGY = 20.4  # kJ/g, as reported
FISH_ENERGY = 5.0  # kJ/g wet, assumed: usual for a small cod
# All else is `ca` as it ships. Tanks have no seasons, and e is 0.6 for food like the fish.
SETTINGS = {"group": "temp_C", "temperature": "group", "recaptures": "increments", "u": 0, "v": 0}
PRIORS = {"e": f"lognormal({math.log(0.6 * FEED_ENERGY / FISH_ENERGY):.3f}, 0.17)"}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("file")
    warnings.simplefilter("ignore")
    table = pd.read_csv(parser.parse_args().file).rename(index=str).rename_axis("id")
    fit = bj.fit("ca", bj.read(tags=table.drop(columns=FEED)), set=SETTINGS, priors=PRIORS)
    inferred = pd.concat(fit.group(label).consumption("fish") for label in fit.model.groups)
    both = table.join(inferred.set_index("id").filter(like="food"))
    share = fit.sensitivity().set_index("quantity")["prior_share"]
    keep("polar_cod", **health(fit), prior_share_of_m=round(share["m"], 2))
    for water, fish in [*both.groupby("temp_C"), ("all", both)]:
        keep(
            "polar_cod",
            temperature=water,
            fish=len(fish),
            **fish[[FEED, "food", "food_lower", "food_upper"]].mean().round(2),
            inside=int(fish[FEED].between(fish["food_lower"], fish["food_upper"]).sum()),
            correlation=round(fish[FEED].corr(fish["food"]), 2),
        )
