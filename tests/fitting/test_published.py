"""Least squares on public data, against the values that others printed."""

import pytest

import bioenergetics_jax as bj

BONITO = {"ages": "FSAdata_Bonito.csv", "length_unit": "cm"}
HAKE = {"ages": "fishmethods_Kimura.csv", "length_unit": "cm"}
CASES = {
    "bonito": ("vonbertalanffy", BONITO, {}, {"Linf": "77.32", "K": "0.22", "t0": "-2.28"}),
    "bonito, seasonal": (
        "somers",
        BONITO,
        {"C": 1},
        {"Linf": "71.9", "K": "0.27", "t0": "-1.92", "ts": "0.09"},
    ),
    "female hake": (
        "vonbertalanffy",
        HAKE | {"where": {"sex": "F"}},
        {},
        {"Linf": "61.23", "K": "0.2963", "t0": "-0.0573"},
    ),
    "male hake": (
        "vonbertalanffy",
        HAKE | {"where": {"sex": "M"}},
        {},
        {"Linf": "55.98", "K": "0.3856", "t0": "0.1713"},
    ),
    "male croaker": (
        "vonbertalanffy",
        {"ages": "FSAdata_Croaker2.csv", "where": {"sex": "M"}},
        {},
        {"Linf": "366.415", "K": "0.3148", "t0": "-1.7142"},
    ),
    "tagged trout": (
        "vonbertalanffy",
        {"tags": "fishmethods_trout.csv"},
        {},
        {"Linf": "671.357", "K": "0.2711"},
    ),
}


@pytest.mark.parametrize("case", CASES)
def test_least_squares_matches_to_the_printed_digits(shared, case):
    model, reading, fixed, printed = CASES[case]
    files = {k: shared / "data/classic" / v for k, v in reading.items() if k in ("ages", "tags")}
    data = bj.read(**reading | files)
    fit = bj.fit(model, data, set={"errors": "constant", **fixed}, method="ml", progress=False)
    found = fit.summary().set_index("parameter")["mean"]
    assert fit.converged
    assert {n: f"{found[n]:.{len(v.split('.')[1])}f}" for n, v in printed.items()} == printed
