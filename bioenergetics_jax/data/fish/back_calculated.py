"""Several lengths of one aged fish, as back-calculation from its scales or otoliths gives."""

import re

import numpy as np
import pandas as pd

from bioenergetics_jax.data.fish import fields
from bioenergetics_jax.data.fish.identity import haul_columns, within_hauls
from bioenergetics_jax.data.fish.wide_rows import split_number
from bioenergetics_jax.tables.cells import by_value, quoted
from bioenergetics_jax.tables.headers import LOOSE, fit_of, key_of, quantity_of
from bioenergetics_jax.tables.kinds import WHEN
from bioenergetics_jax.tables.limits import MAX_AGE, MAX_GROUPS, MAX_LENGTH
from bioenergetics_jax.tables.numbers import optional, plain_number, read_numbers
from bioenergetics_jax.tables.table import Table

_BACK = "(bc|back|backcalc|backcalculated|prev|previous)"
_LENGTH = "((total|fork)?(length|len)|[tfs]?l)"
_EARLIER_LENGTH = f"{_BACK}{_LENGTH}(atage)?|{_LENGTH}({_BACK}|atannulus)|li"
_EARLIER_AGE = f"{_BACK}age|age{_BACK}|annulus(no|number)?|ageatannulus|agei|ann"
_AT_AGE = f"{_BACK}?{_LENGTH}?(at)?(age|annulus)?"
_CONSISTENT = 0.9  # The share of fish that must bear a layout out.


def recognise_back_calculation(table: Table) -> None:
    """Gives the roles to the earlier lengths, rather than to the length at capture."""
    lengths, ages = table.headed(_EARLIER_LENGTH, "length"), table.headed(_EARLIER_AGE, "age")
    if "length" in table.roles:
        return
    if ages and not lengths and table.is_open("age"):
        lengths = _lengths_by_annulus(table, ages[0])
    if lengths and (ages or "age" in table.roles):
        table.claim("age", ages)
        table.claim("length", lengths)
        _decline_capture(table, "weight")
        table.note("The lengths are back-calculated, so sizes at capture are not used.")
        return
    if lengths and any(fit_of(header, "length") for header in table.free_headers()):
        table.warn(
            f"{quoted(lengths[0])} looks back-calculated, and is not used. To use it, add "
            f"--column {quoted('length=' + lengths[0])} and name the age that goes with it."
        )
    elif lengths:
        table.claim("length", lengths)
    for age, header in _columns_by_age(table).items():
        table.claim(f"length_at{age}", [header])
    if is_wide(table):
        _decline_capture(table, "age", "length", "weight")
        table.note("Each numbered column is a length at that age. The one at capture is not used.")


def _lengths_by_annulus(table: Table, annulus: str) -> list[str]:
    """The column of lengths, if a fish has a row for each annulus. Else that is its age."""
    free, rings = table.free_headers(), pd.Series(_numbers(table, annulus))
    ids = [h for h in free if fit_of(h, "id") and table.cells[h].duplicated().any()]
    aged = [h for h in free if fit_of(h, "age") > LOOSE]
    if ids and (rings.diff() == 1).mean() > 0.3:
        return sorted(
            (h for h in free if fit_of(h, "length")), key=lambda h: -table.cells[h].nunique()
        )[:1]
    if not aged:
        table.claim("age", [annulus])
    elif not table.cells[annulus].equals(table.cells[aged[0]]):
        table.warn(
            f"{quoted(annulus)} is not used. If each length is at that age, add "
            f"--column {quoted('age=' + annulus)}."
        )
    return []


def _decline_capture(table: Table, *roles: str) -> None:
    """The date of capture serves only to find the cohort, where no column gives that."""
    headed = table.is_open("cohort") and any(fit_of(h, "cohort") for h in table.free_headers())
    dates = WHEN if headed or "cohort" in table.roles else ()
    table.declined |= {*roles, *dates} - table.roles.keys()


def _is_back_calculated(table: Table) -> bool:
    return is_wide(table) or "weight" in table.declined - {*table.options.columns_for("ages")}


def is_wide(table: Table) -> bool:
    return any(quantity_of(role) == "length_at" for role in table.roles)


def _columns_by_age(table: Table) -> dict[int, str]:
    """Columns such as L1, L2 and L3, if they rise, and stop at each fish's age."""
    series: dict[str, dict[int, str]] = {}
    for header in table.free_headers():
        rest, age = split_number(header) or ("", 0)
        if age and rest and re.fullmatch(_AT_AGE, stem := key_of(rest, "length")):
            series.setdefault(stem, {})[age] = header
    stem, columns = max(series.items(), key=lambda each: len(each[1]), default=("", {}))
    columns = dict(sorted(columns.items()))
    if len(columns) < 2 or 1 not in columns:
        return {}
    lengths = np.column_stack([_numbers(table, header) for header in columns.values()])
    steps, filled = np.diff(lengths, axis=1), lengths > 0
    steps = steps[filled[:, 1:] & filled[:, :-1]]
    if not len(steps) or (steps > 0).mean() < _CONSISTENT:
        return {}
    ages = [h for h in table.free_headers() if fit_of(h, "age") > LOOSE]
    if ages and not re.match(_BACK, stem):  # Else they might be fork and total lengths.
        beyond = np.array(list(columns)) > _numbers(table, ages[0])[:, None] + 1
        ragged = len(set(filled.sum(axis=1))) > 1 or len(columns) > 3
        if not ragged or (filled & beyond).any(axis=1).mean() > 1 - _CONSISTENT:
            return {}
    elif not ages and len(columns) == 2 and not re.search(f"age|{_BACK}", stem):
        return {}  # L1 and L2 alone are a tags file.
    return columns


def _numbers(table: Table, header: str) -> np.ndarray:
    return by_value(table.cells[header], lambda c: plain_number(c.rstrip("+")), float).to_numpy()


def read_wide(table: Table) -> pd.DataFrame:
    """A row for each length, indexed by the row of the file."""
    parts = []
    for role in [role for role in table.roles if quantity_of(role) == "length_at"]:
        length = optional(table, role, read_numbers(table, role))
        table.flag(length > MAX_LENGTH, f"{role} is impossible, and is ignored", role)
        length = length[length.between(1e-3, MAX_LENGTH)]  # 0 often pads the years not lived.
        parts.append(pd.DataFrame({"length": length, "age": float(role[len("length_at") :])}))
    lengths = pd.concat(parts)
    table.drop(table.cells.index.difference(lengths.index), "no back-calculated length")
    return lengths.assign(weight=np.nan, whole_age=True, row=lengths.index.to_numpy(), elapsed=0.0)


def link_by_id(table: Table, captures: pd.DataFrame) -> pd.DataFrame:
    """`captures` of an ages file, in which the rows that are one fish share a `fish` and `id`."""
    if is_wide(table):
        return captures
    headers = [h for h in table.free_headers() if fit_of(h, "id") or key_of(h) == "specimen"]
    named, earlier = table.is_named("id"), _is_back_calculated(table)
    if not table.claim("id", sorted(headers, key=lambda h: -table.cells[h].nunique())):
        if earlier:
            table.warn("no column names the fish, so each length counts as one. Add --column id=.")
        return captures
    ids = fields.read_ids(table).loc[captures.index]
    if not ids[ids != ""].duplicated().any():
        del table.roles["id"]
        return captures
    named_hauls = [table.roles["haul"]] if "haul" in table.roles else [None, *haul_columns(table)]
    others = [
        h for h in table.free_headers() if table.cells[h].nunique() <= MAX_GROUPS
    ] * table.is_open("haul")
    within = {haul: within_hauls(table, ids, haul) for haul in named_hauls}
    restarts = any(
        (own != "").any() and not own[own != ""].duplicated().any() for own in within.values()
    )
    within |= {haul: within_hauls(table, ids, haul) for haul in others if earlier or not restarts}
    steps = {
        haul: _years_followed(captures, own, surely=named or earlier)
        for haul, own in within.items()
    }
    haul = max(steps, key=steps.__getitem__)  # The column that joins the most years is the one.
    if steps[haul] and (not restarts or steps.get(None) or earlier):
        table.claim("haul", [haul] if haul else [])
        table.note(
            f"Rows with one {quoted(table.roles['id'])}"
            f"{f' in one {quoted(haul)}' if haul else ''} are lengths of one fish."
        )
        own = within[haul].mask(captures.assign(id=within[haul]).duplicated(["id", "age"]), "")
        fish = captures["row"].groupby(own).transform("min").where(own != "", captures["row"])
        return captures.assign(fish=fish, id=own)
    if not restarts:
        table.warn(
            f"values under {quoted(table.roles['id'])} repeat, but each row was taken as another "
            "fish. Give repeated measures as --captures; or, if that is right, add --column id=."
        )
    del table.roles["id"]
    return captures


def _years_followed(captures: pd.DataFrame, ids: pd.Series, surely: bool) -> int:
    """The steps from a growing fish's year to its next; 0 unless an id's rows are such."""
    rows = captures.assign(id=ids)[ids != ""].sort_values(["id", "age"])
    steps = rows.groupby("id")[["age", "length", "time"]].diff().dropna(subset="age")
    follows = (steps["age"] > 0) if surely else (steps["age"] == 1) & (steps["length"] > 0)
    return int(follows.sum()) * bool(
        len(steps) >= (1 if surely else 5) and follows.mean() >= _CONSISTENT
    )


def date_annuli(table: Table, captures: pd.DataFrame) -> pd.DataFrame:
    """`captures` with `elapsed`, and with each annulus dated to the winter that it marks.

    Annulus k closes a fish's kth season of growth, so it falls on 1 January of the cohort plus k.
    Lengths at capture, and a fish's lengths that each have their own date, keep their dates.
    """
    fish, earlier = captures["fish"], _is_back_calculated(table)
    linked = fish.duplicated().any()
    if not (linked or earlier):
        return captures
    age, own = captures["age"], captures.groupby("fish")
    captures = captures.assign(elapsed=age - own["age"].transform("min"))
    # One date for all of a fish's ages is that of its capture, and so of none of these lengths.
    when = captures["time"] if earlier else captures["time"].fillna(captures["year"])
    dated = when.groupby(fish).transform("nunique") == own["age"].transform("size")
    if linked and not is_wide(table) and dated.mean() > _CONSISTENT:
        return captures.assign(**captures[["time", "year"]].where(dated, axis=0))

    cohort, whole = captures["cohort"], captures["whole_age"]
    table.claim("capture_age", [h for h in table.free_headers() if fit_of(h, "age") > LOOSE])
    if (cohort.isna() & captures["year"].notna() & whole).any():
        last = own["age"].transform("max")
        if "capture_age" in table.roles:
            stated = pd.Series(_numbers(table, table.roles["capture_age"]), table.cells.index)
            last = np.fmax(last, stated.where(stated <= MAX_AGE).loc[captures.index] // 1)
        cohort = cohort.fillna(own["year"].transform("max") - last)
    time = (cohort + age).where(whole)
    if time.notna().any():
        table.note(
            "A length at age k is that at the end of the kth season of growth, so it is dated "
            "1 January of the cohort plus k."
        )
    return captures.assign(cohort=cohort, time=time, year=np.nan)
