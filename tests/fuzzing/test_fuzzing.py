"""A short seeded run of `benchmarks/fuzz.py`, and the smallest case of each fault that it found."""

import io
import random
import zipfile

import pytest

from bioenergetics_jax import InputError, load_model
from bioenergetics_jax.components.priors import parse_prior
from fuzzing import attempts, inputs


@pytest.mark.parametrize("maker", inputs.MAKERS)
def test_damaged_input_is_read_soundly_or_refused(maker, tmp_path):
    rng = random.Random(0)
    count = 200 if maker in ("date", "prior", "model") else 20
    cases = [inputs.random_case(rng, maker) for _ in range(count)]
    assert {attempts.is_read(case, tmp_path) for case in cases} == {True, False}


@pytest.mark.parametrize("weight", ["0", "-3", "1e-300", "1e305"])
def test_an_impossible_number_sets_its_row_aside_and_is_not_computed_with(load, weight):
    data = load("rations", f"weight,temperature,food (g/day)\n{weight},9,2\n200,9,2\n210,9,2\n")
    assert data.measurements["rations"]["row"].tolist() == [3, 4]


@pytest.mark.parametrize(
    "text",
    [
        "beta(1e100, 1e299)",
        "normal(1e308, 1e308)",
        "gamma(1, 5e-324)",
        "uniform(0, 1e308)",
        "normal(3, 0.1, 1e299, inf)",
        "normal(3, 0.1, -inf, -1e299)",
    ],
)
def test_a_prior_beyond_arithmetic_is_refused(text):
    with pytest.raises(InputError, match=r"too (large|small) to compute with"):
        parse_prior(text)


@pytest.mark.parametrize(
    ("line", "unit"),
    [("K = 0x" + "f" * 4000, None), ("Linf = 1e299", None), ("Linf = 'lognormal(-94, 1)'", "cm")],
    ids=["too long to print", "too large", "too small once converted"],
)
def test_a_vast_number_in_a_model_file_is_refused(tmp_path, line, unit):
    path = tmp_path / "model.toml"
    path.write_text(f"based_on = 'vonbertalanffy'\n[parameters]\n{line}\n")
    with pytest.raises(InputError):
        load_model(path, length_unit=unit)


@pytest.mark.parametrize(("value", "given", "wanted"), [(5e-324, "mm", "in"), (1e30, "in", "mm")])
def test_a_length_that_another_unit_cannot_hold_is_refused(value, given, wanted):
    model = load_model("vonbertalanffy", set={"Linf": value}, length_unit=given)
    with pytest.raises(InputError, match="too extreme"):
        load_model(model, length_unit=wanted)


def test_frequencies_whose_years_are_no_dates(load):
    with pytest.raises(InputError, match="'spring' under 'year', which is not a date"):
        load("frequencies", "length,year\n100,spring\n110,spring\n120,autumn\n")


def test_a_vast_name_is_not_repeated_whole():
    with pytest.raises(InputError, match="There is no parameter") as refusal:
        load_model("vonbertalanffy", set={"K" * 50_000: 1})
    assert len(str(refusal.value)) < 1100


def test_an_archive_whose_names_are_damaged(load):
    with zipfile.ZipFile(content := io.BytesIO(), "w") as archive:
        archive.writestr("é/workbook.xml", "")
    with pytest.raises(InputError, match="damaged"):
        load("ages", content.getvalue().replace("é".encode(), b"\xff\xff"))
