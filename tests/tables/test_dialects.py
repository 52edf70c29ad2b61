"""One sample of fish, laid out and saved in any of many ways, gives one result."""

import csv
import datetime
import io
from collections import Counter

import pandas as pd
from hypothesis import Phase, given, seed, settings
from hypothesis import strategies as st

from bioenergetics_jax.data import calendar_date, read

# Shrinking a failure takes minutes, and these tables are small already.
SEEDED = settings(max_examples=40, deadline=None, database=None, phases=[Phase.generate])
DATES = ["%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d %b %Y", "%Y%m%d", "%Y-%d-%m", "parts"]
DAYS = st.builds(datetime.date, st.just(2019), st.integers(1, 12), st.integers(13, 28))
THREE_DAYS = st.lists(DAYS, min_size=3, max_size=3, unique=True)


def dated(draw, columns, days, stage=""):
    form = draw(st.shared(st.sampled_from(DATES), key="form"))
    if form != "parts":
        return columns | {f"date{stage}": [day.strftime(form) for day in days]}
    return columns | {p + stage: [getattr(d, p) for d in days] for p in ("year", "day", "month")}


def measured(draw, millimetres, name="length"):
    """Columns that say the same lengths, in units told in one of four ways."""
    way = draw(st.sampled_from(["mm", "header", "cells", "column"]))
    if way == "column":
        units = [draw(st.sampled_from(["mm", "cm"])) for _ in millimetres]
        values = [n / 10 if u == "cm" else n for n, u in zip(millimetres, units, strict=True)]
        return {name: values, f"{name} unit": units}
    if way == "cells":
        return {name: [f"{n / 10} cm" for n in millimetres]}
    return (
        {f"{name}_mm": millimetres}
        if way == "mm"
        else {f"{name} (cm)": [n / 10 for n in millimetres]}
    )


def saved(draw, columns):
    case = draw(st.sampled_from([str, str.upper, str.title]))
    columns = {case(name): columns[name] for name in draw(st.permutations(list(columns)))}
    mark, decimal = draw(st.sampled_from([",.", ";,", "\t.", "|.", "R.", "f."]))
    if mark == "f":  # A DataFrame.
        return pd.DataFrame(columns)
    rows = [
        [str(c).replace(".", decimal) if isinstance(c, float) else c for c in row]
        for row in zip(*columns.values(), strict=True)
    ]
    text = io.StringIO()
    if mark == "R":
        named = [[str(n), *row] for n, row in enumerate(rows, 1)]
        csv.writer(text, delimiter=" ", quoting=csv.QUOTE_NONNUMERIC).writerows([columns, *named])
    else:
        title = draw(st.sampled_from([[], [["Relevé du lac"], []]]))
        ending = draw(st.sampled_from(["\n", "\r\n"]))
        csv.writer(text, delimiter=mark, lineterminator=ending).writerows([*title, columns, *rows])
    return io.BytesIO(text.getvalue().encode(draw(st.sampled_from(["utf-8", "utf-16", "cp1252"]))))


@seed(1)
@SEEDED
@given(
    st.data(),
    THREE_DAYS,
    st.lists(st.tuples(st.integers(1, 6), st.integers(0, 2)), min_size=3, max_size=9),
)
def test_aged_fish(data, days, picks):
    fish = [
        (age, 150 + 40 * age + 5 * size, days[i % 3]) for i, (age, size) in enumerate(picks)
    ] * 2
    counted = data.draw(st.booleans())
    rows = list(Counter(fish)) if counted else list(fish)
    rows.append((data.draw(st.sampled_from([99, -9, "NA", ""])), 300, days[0]))
    ages, lengths, caught = map(list, zip(*rows, strict=True))
    columns = dated(data.draw, {"age": ages} | measured(data.draw, lengths), caught)
    if counted:
        columns[data.draw(st.sampled_from(["count", "freq"]))] = [*Counter(fish).values(), 1]
    found = read(ages=saved(data.draw, columns)).fish
    seen = zip(found["age"], found["length"], calendar_date(found["time"]).tolist(), strict=True)
    assert Counter(seen) == Counter(fish)


@seed(2)
@SEEDED
@given(st.data(), THREE_DAYS, st.lists(st.integers(100, 300), min_size=2, max_size=6))
def test_tagged_fish(data, days, sizes):
    """As captures, as pairs, as increments, or with all of a fish's captures in one row."""
    days, tags = sorted(days), [f"3D9.{n:X}A" for n in range(len(sizes))]
    truth = [[size, size + 20, size + 30] for size in sizes]
    layout = data.draw(st.sampled_from(["captures", "pairs", "increments", "wide"]))
    stages = {"captures": [[0, 1, 2]], "wide": [[0], [1], [2]]}.get(layout, [[0, 1], [1, 2]])
    columns = {"tag": [tag for tag in tags for _ in stages[0]]}
    for number, which in enumerate(stages, 1):
        stage = "" if layout == "captures" else str(number)
        when = [days[i] for _ in tags for i in which]
        if number == 3:  # Later captures have one column for the date.
            form = data.draw(st.shared(st.sampled_from(DATES), key="form"))
            columns["date3"] = [d.strftime(DATES[0] if form == "parts" else form) for d in when]
        else:
            columns = dated(data.draw, columns, when, stage)
        if (layout, number) == ("increments", 2):
            columns |= measured(data.draw, [20, 10] * len(tags), "increment")
        else:
            columns |= measured(
                data.draw, [own[i] for own in truth for i in which], f"length{stage}"
            )
    found = read(**{"captures" if layout == "captures" else "tags": saved(data.draw, columns)}).fish
    assert found.groupby("id")["length"].agg(list).to_dict() == dict(zip(tags, truth, strict=True))
    assert calendar_date(found["time"]).tolist() == days * len(tags)


@seed(3)
@SEEDED
@given(st.data(), THREE_DAYS, st.lists(st.integers(20, 200), min_size=3, max_size=3))
def test_temperatures(data, days, tenths):
    days, degrees = sorted(days), [n / 10 for n in tenths]
    layout = data.draw(st.sampled_from(["plain", "fahrenheit", "extremes", "long"]))
    columns = {
        "plain": {"water temp": degrees},
        "fahrenheit": {"temp": [round(1.8 * t + 32, 6) for t in degrees], "unit": ["degF"] * 3},
        "extremes": {
            "max temp": [t + 1.5 for t in degrees],
            "min temp": [t - 1.5 for t in degrees],
        },
        "long": {"parameter code": ["00010"] * 3 + ["00060"] * 3, "value": degrees + [30.5] * 3},
    }[layout]
    columns = dated(data.draw, columns, days * (2 if layout == "long" else 1))
    daily = read(temperature=saved(data.draw, columns)).temperature.daily
    assert (daily.index.date.tolist(), daily.round(6).tolist()) == (days, degrees)
