"""Derives the package's table of species, and tests the priors that follow from it.

    python benchmarks/species_table.py Parameters_official.csv clarke_johnston_2025.csv [--write]

Each row is one published parameter set, or one species' resting rates, reduced to a few figures.
It prints how far studies, species, genera and families differ, which `data/species.py` states;
and how often the priors cover a study that is left out.
"""

import argparse

import numpy as np
import pandas as pd
from measuring import keep
from reference_priors import JOULES_A_DAY_PER_MILLIWATT
from scipy.optimize import minimize
from scipy.stats import multivariate_normal, norm

from bioenergetics_jax import InputError
from bioenergetics_jax.data import species
from bioenergetics_jax.energetics.assumptions import ENERGY_WEIGHT, RESTING_WEIGHT, draw_assumptions
from bioenergetics_jax.energetics.balance import metabolic_joules
from bioenergetics_jax.energetics.wisconsin.equations import body_of, rates
from bioenergetics_jax.energetics.wisconsin.parameter_table import read_physiology

NOT_FISH = ("Mysida", "Decapoda", "Veneroida")
SPELLINGS = {
    "fluviatilus": "fluviatilis",
    "Pimphales pomelus": "Pimephales promelas",
    "Zander zander": "Sander lucioperca",
    "Theragra chalcogramma": "Gadus chalcogrammus",
    "Channa striatus": "Channa striata",
    "clarki$": "clarkii",
    "anguillai": "anguilla",
    "Centrachidae": "Centrarchidae",
    "Bluegill sunfish": "Bluegill",
    "Bloater chub": "Bloater",
    "Cyprinis": "Cyprinus",
    "Ictalurus nebucosus": "Ameiurus nebulosus",
    "cephalas": "cephalus",
    "Myxocephalus": "Myoxocephalus",
    "Oronchynchus": "Oncorhynchus",
    "Salmo gairdneri": "Oncorhynchus mykiss",
    "Oreochromis niltoicus|Tilapia nilotica": "Oreochromis niloticus",
    "Saratherodon mossambicus|Tilapia mossambica": "Oreochromis mossambicus",
    "Liparius": "Liparis",
    "Pseudocrenilabrius +": "Pseudocrenilabrus ",
    " sp$": "",
}
# Other common names, and those of species that have only a resting rate.
NAMES = {
    "Perca fluviatilis": "European perch",
    "Salvelinus fontinalis": "Brook charr",
    "Clupea harengus": "Atlantic herring",
    "Sander lucioperca": "Pikeperch",
    "Boreogadus saida": "Polar cod",
    "Salvelinus alpinus": "Arctic charr",
    "Anguilla anguilla": "European eel",
    "Anguilla rostrata": "American eel",
    "Cyprinus carpio": "Common carp",
    "Carassius auratus": "Goldfish",
    "Catostomus commersonii": "White sucker",
    "Gadus macrocephalus": "Pacific cod",
    "Oreochromis niloticus": "Nile tilapia",
    "Pleuronectes platessa": "European plaice",
    "Platichthys flesus": "European flounder",
    "Esox masquinongy": "Muskellunge",
}
CELSIUS = np.arange(0, 40, 0.1)


def of_a_set(physiology):
    """Metabolism is a power law fitted over the ten degrees below those of best feeding.

    Its level is carried from there to 10 °C by the usual Q10, which the priors then undo.
    """
    v, form, row = physiology.values, physiology.forms["CEQ"], {}
    if form in (2, 3):
        row["best_temperature"] = v["CTO"] if form == 2 else (v["CTO"] + v["CTM"]) / 2
        row["highest_temperature"] = physiology.feeding_limit
    warm = min(row.get("best_temperature", 22), physiology.lethal_temperature) - 2
    celsius, grams = (
        a.ravel() for a in np.meshgrid(np.linspace(max(warm - 10, 1), warm, 11), [10, 50, 250])
    )
    at = rates(physiology, celsius, 1.0, 0.0)
    design = np.column_stack([0 * grams + 1, np.log(grams / RESTING_WEIGHT), (celsius - 10) / 10])
    level, exponent, warmth = np.linalg.lstsq(
        design, np.log(at.respiration(at.days, np.log(grams)))
    )[0]
    level += (warmth - np.log(draw_assumptions().medians().q10)) * design[:, 2].mean()
    row |= {"metabolism": np.exp(level), "exponent": exponent, "q10": np.exp(warmth)}
    if physiology.has_energy_density:
        row["fish_energy"] = (
            float(body_of(physiology).joules(np.array(ENERGY_WEIGHT))) / ENERGY_WEIGHT
        )
    return row


def parameter_sets(path):
    table, rows = pd.read_csv(path, encoding="cp1252"), []
    for entry in table[~table["Order"].isin(NOT_FISH)].itertuples():
        try:
            physiology = read_physiology(path, entry.Species)
        except InputError:
            continue
        if "larva" in entry.Species:  # Their figures do not carry to a fish of 50 g.
            continue
        v = physiology.values
        rows.append(
            {
                "name": entry.Species.split("(")[0].strip().capitalize(),
                "scientific": entry.Sci_Name.strip().replace(" spp.", ""),
                "family": entry.Family.strip(),
                "stage": str(entry.LifeStage).strip().lower().replace("nan", ""),
                "source": entry.Source.strip(),
                "borrowed": (v["RB"], v["RQ"]),
                **of_a_set(physiology),
            }
        )
    sets = pd.DataFrame(rows).replace(SPELLINGS, regex=True)
    sets.loc[sets["name"] == "Tiger muskellunge", "scientific"] = "Esox lucius x masquinongy"
    # Sets that share their respiration's slopes, or a species and its first author, are one study.
    study, author = np.arange(len(sets)), sets["source"].str.split().str[0]
    for _ in range(4):
        for keys in (sets["borrowed"], [sets["scientific"], author]):
            study = pd.Series(study).groupby(keys).transform("min").to_numpy()
    return sets.drop(columns="borrowed").assign(study=pd.factorize(study)[0])


def resting_rates(path, sets):
    """As field metabolism, by the usual activity, exponent and Q10."""
    fish = pd.read_csv(path).query("usage == 1").dropna().replace(SPELLINGS, regex=True)
    typical = draw_assumptions().medians()
    at_rest = metabolic_joules(typical._replace(activity=1.0), fish["mass_g"], fish["temp_C"])
    level = (
        fish["rate_mW"]
        * JOULES_A_DAY_PER_MILLIWATT
        / at_rest
        * metabolic_joules(typical, RESTING_WEIGHT, 10)
    )
    level = np.exp(np.log(level).groupby(fish["species"].str.strip()).mean())
    families = sets.groupby(sets["scientific"].str.split().str[0])["family"].first()
    rows = pd.DataFrame({"scientific": level.index, "metabolism": level.to_numpy()})
    return rows.assign(
        family=rows["scientific"].str.split().str[0].map(families),
        stage=species.RESTING,
        source="Clarke & Johnston 2025",
        study=sets["study"].max() + 1 + np.arange(len(rows)),
    )


def judge(table, trait):
    rows = species.studies_of(table, trait)
    shares = species.relatedness(rows, rows)

    def cost(x):
        covariance = species.covariance(rows, shares, np.abs(x[1:]))
        return -multivariate_normal.logpdf(
            rows["value"], np.full(len(rows), x[0]), covariance + 1e-9 * np.eye(len(rows))
        )

    start = np.append(rows["value"].mean(), np.full(4, rows["value"].std() / 2))
    best = minimize(cost, start, method="Nelder-Mead", options={"maxiter": 4000}).x
    scores, sets = [], table[table[trait].notna() & (table["stage"] != species.RESTING)]
    for _, own in sets.iterrows():
        mean, sd = species.predict(
            table[table["study"] != own["study"]], trait, own["scientific"], own["family"]
        )
        scores.append((species.scaled(trait, own[trait]) - mean) / sd)
    keep(
        "species_table",
        trait=trait,
        mean=round(best[0], 3),
        sds=np.abs(best[1:]).round(3).tolist(),
        stated=species.TRAITS[trait],
        sets=len(scores),
        covered=round(np.mean(np.abs(scores) < norm.ppf(0.95)), 3),
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parameters")
    parser.add_argument("respirometry")
    parser.add_argument("--write", action="store_true", help="replace the package's table")
    given = parser.parse_args()
    sets = parameter_sets(given.parameters)
    table = pd.concat([sets, resting_rates(given.respirometry, sets)], ignore_index=True)
    table["other_name"] = table["scientific"].map(NAMES)
    if given.write:
        columns = [
            "name",
            "other_name",
            "scientific",
            "family",
            "stage",
            "source",
            "study",
            *species.TRAITS,
        ]
        table[columns].to_csv(species.TABLE, index=False, float_format="%.4g", lineterminator="\n")
    keep(
        "species_table",
        species=table["scientific"].nunique(),
        with_sets=sets["scientific"].nunique(),
        studies=sets["study"].nunique(),
    )
    for trait in species.TRAITS:
        judge(species.table(), trait)
