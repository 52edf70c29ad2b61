"""The methods paragraph says what was done in the fit at hand, and cites only what it uses."""

import html
import re
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest
from studies import by_hand

import bioenergetics_jax as bj
from bioenergetics_jax.report.contents import SECTIONS
from bioenergetics_jax.report.methods import methods
from bioenergetics_jax.report.verdict import reliance

TESTS = Path(__file__).parents[1]


def record_of(folder):
    return bj.load(TESTS / folder)._record


def written(record):
    """The paragraph, and its references."""
    page = html.unescape(methods(record))
    return re.search("<p>(.*)</p>", page)[1], re.findall("<li>(.*?)</li>", page)


def test_the_report_ends_with_them():
    assert methods in list(SECTIONS.values())[-1]


@pytest.mark.parametrize("folder", ["formats/1", "formats/2"])
def test_diagnostics_are_those_of_the_saved_summary(folder):
    record = record_of(folder)
    text, _ = written(record)
    saved = pd.read_csv(TESTS / folder / "summary.csv", index_col=0).loc[list(record.model.priors)]
    quoted = re.search(r"was (\d\.\d+), .* was (\d+) in the bulk and (\d+) in the tail", text)
    assert float(quoted[1]) == pytest.approx(saved["r_hat"].max(), abs=0.002)
    assert int(quoted[2]) == pytest.approx(saved["ess_bulk"].min(), abs=1)
    assert int(quoted[3]) == pytest.approx(saved["ess_tail"].min(), abs=1)
    assert "FAILED" in text


def test_sampler_shared_variation_data_and_versions_follow_the_fit():
    nuts, nuts_works = written(record_of("formats/1"))
    walk, walk_works = written(record_of("formats/2"))
    for words in ("No-U-Turn", "50 draws", "Of 100 transitions", "No random effects", "jax 0.1.0"):
        assert words in nuts and words not in walk
    for words in ("Metropolis", "between cohorts", "rows of respirometry", "Clarke", "jax 0.2.0"):
        assert words in walk and words not in nuts
    authors = [{work.split()[0] for work in works} for works in (nuts_works, walk_works)]
    assert authors[0] ^ authors[1] == {"Hoffman", "Clarke", "Deslauriers"}


@pytest.mark.parametrize("every", [1, 5])
def test_moves_between_the_trees_are_owned_up_to(every):
    record = record_of("formats/1")
    stats = record.groups["sample_stats"]
    groups = record.groups | {"sample_stats": stats.assign(is_tree=stats["draw"] % every == 0)}
    assert ("fixed length" in written(replace(record, groups=groups))[0]) == (every > 1)


def test_fixed_values_are_those_that_the_equations_read():
    record = record_of("formats/1")  # Continuous allocation, under a series of temperatures.
    text, _ = written(replace(record, model=bj.load_model(record.model, set={"hatch": 0})))
    assert "calendar year: 0;" in text and "(Qm): 2" in text
    assert not re.search(r"\((fs|theta)\)|spawning|phase of|process error", text)


def test_it_has_words_and_not_code_names_and_the_temperatures_as_given():
    text, _ = written(record_of("released/shared_variation"))
    assert "monthly water temperatures from" in text and not re.search(r"\w_\w|\[", text)


def test_the_efficiency_has_a_prior_only_where_food_uses_it():
    assert "(e): " in written(record_of("formats/1"))[0]  # Fitted metabolism.
    assert "(e): " not in written(record_of("formats/2"))[0]


@pytest.mark.parametrize("method", ["map", "ml"])
def test_a_single_estimate_claims_no_sampling(method):
    record = record_of("formats/1")
    text, works = written(replace(record, run=record.run | {"method": method, "converged": True}))
    assert not re.search("R-hat|chains|credible|FAILED|Vehtari", text + "".join(works))
    assert ("Only the bounds" in text) == ("likelihood" in text) == (method == "ml")


@pytest.mark.parametrize(
    ("months", "settings", "said"),
    [(["08"], {}, True), (["04", "10"], {}, False), (["08"], {"u": 0, "v": 0}, False)],
)
def test_a_yearly_survey_is_said_not_to_show_the_seasons(months, settings, said):
    rows = [(f"{y}-{m}-15", a, 60 + 50 * a) for y in (2001, 2002) for m in months for a in (1, 2)]
    data = bj.read(ages=pd.DataFrame(rows * 3, columns=["date", "age", "length"]))
    record = by_hand(bj.load_model("ca", set=settings), data, {"H": [7.0]}, method="map")._record
    record = replace(record, run=record_of("formats/1").run | {"method": "map"})
    for text in (written(record)[0], reliance(record)):
        assert ("come from temperature and firm priors on u and v" in text) == said
    assert "length did not fall in the lean season" in written(record)[0]


def test_a_released_fit_has_no_limit_on_shrinking():
    assert "no limit on shrinking" in written(record_of("formats/1"))[0]
