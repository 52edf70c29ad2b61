"""The saved form, text on its way out, and the check command."""

import csv
import io
import json
import subprocess
import sys

import pandas as pd
import pytest

from bioenergetics_jax import InputError
from bioenergetics_jax.cli.main import main
from bioenergetics_jax.data import DATA_FILES, load_data, read, safe_name, save_data, write_table

FILES = {
    "ages": "age,Length (cm),=note\n1,10.1,@x\n2,=cmd(),\n3,20.3,é\n",
    "captures": "id,date,length\n007,2020-02-03,100\n007,2020-09-04,130\n=1+1,2020-02-03,70\n",
    "temperature": "date,temp (F)\n2020-01-01,40\n2020-01-03,42\n2020-01-04,\n",
}


@pytest.mark.parametrize("kinds", [list(FILES), ["captures"], ["temperature"]])
def test_saved_data_come_back_exactly(write, tmp_path, kinds):
    data = read(**{kind: write(FILES[kind], f"{kind}.csv") for kind in kinds})
    save_data(data, tmp_path / "fit")
    back = load_data(tmp_path / "fit")
    for name in ("fish", "attributes", "set_aside"):
        pd.testing.assert_frame_equal(getattr(back, name), getattr(data, name), check_exact=True)
    if data.temperature:
        pd.testing.assert_series_equal(
            back.temperature.daily, data.temperature.daily, check_exact=True
        )
    assert (back.files, back.warnings) == (data.files, data.warnings)
    assert back.describe() == data.describe()
    assert {path.name for path in (tmp_path / "fit").iterdir()} == set(DATA_FILES)
    assert str(tmp_path) not in (tmp_path / "fit/data.json").read_text()


@pytest.mark.parametrize(
    ("content", "cause"),
    [("{", "damaged"), ('{"format": 1}', "damaged"), ('{"format": 2}', "newer")],
)
def test_a_damaged_folder_is_named(write, tmp_path, content, cause):
    write(content, "data.json")
    with pytest.raises(InputError, match=cause):
        load_data(tmp_path)


def test_formulas_are_written_as_text_and_numbers_as_numbers():
    texts = ["=1+1", "+A1", "-2+3", "@SUM(A1)", " =x", "\t=x", "ok\r=x", "-1.5", "007"]
    write_table(pd.DataFrame({"=id": texts, "x": -0.25}), stream := io.StringIO())
    header, *rows = csv.reader(io.StringIO(stream.getvalue()))
    assert header == ["'=id", "x"]
    assert [row[0] for row in rows] == ["'" + t for t in texts[:6]] + ["ok\n=x", "-1.5", "007"]
    assert {row[1] for row in rows} == {"-0.25"}


def test_folder_names_are_safe_and_distinct(tmp_path):
    texts = ["../up", "/etc", "a/b", "a\\b", "a_b", "..", ".", "", "CON", "x\0", "-rf", "é" * 300]
    names = [safe_name(text) for text in texts]
    for name in names:
        (tmp_path / name).mkdir()
    assert sorted(path.name for path in tmp_path.iterdir()) == sorted(names)
    assert not any(name.startswith((".", "-")) or name == "CON" for name in names)
    assert all(safe_name(device).startswith("_") for device in ("aux.x", "nul .x", "COM²"))
    assert [safe_name(text) for text in ("F", "west brook", 2019)] == ["F", "west brook", "2019"]


def test_check_json(write, capsys):
    options = [f"--{kind}={write(text, kind + '.csv')}" for kind, text in FILES.items()]
    assert main(["check", "--json", *options]) == 0
    output = capsys.readouterr()
    report = json.loads(output.out)
    assert list(report) == list(FILES)
    assert [report["ages"][key] for key in ("rows", "used", "mean_length")] == [3, 2, 152]
    assert report["ages"]["set_aside"] == {"length is not a number": 1}
    expected = {"rows": 3, "used": 2, "days": 2, "first": "2020-01-01", "last": "2020-01-03"}
    assert expected.items() <= report["temperature"].items()
    assert report["temperature"]["mean"] == pytest.approx(5)
    assert "warning: ages.csv: 1 row set aside" in output.err


def test_check_options(write, capsys):
    path = write("age,FL,TL,sex\n1,10,11,F\n2,15,16,M\n3,20,21,U\n")
    command = ["check", "--ages", str(path), "--length-unit", "cm"]
    assert main(command) == 2
    assert main([*command, "--column", "length"]) == 2
    assert capsys.readouterr().out == ""
    command += ["--column", "length=TL", "--where", "sex=F", "--where", "sex=M"]
    assert main(command) == 0
    assert "lengths 110 to 160 mm" in capsys.readouterr().out
    assert main([*command, "--rows"]) == 0
    assert "table.csv,ages,4,not selected,sex is not F or M" in capsys.readouterr().out


def test_check_needs_neither_jax_nor_scipy_nor_a_unicode_terminal(write):
    script = (
        "import sys; from bioenergetics_jax.cli.main import main;"
        "sys.stdout.reconfigure(encoding='ascii');"
        "status = main(['check', '--temperature', sys.argv[1]]);"
        "sys.exit(status or sorted({'jax', 'scipy'} & set(sys.modules)) or 0)"
    )
    command = [sys.executable, "-c", script, write(FILES["temperature"])]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
