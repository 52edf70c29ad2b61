"""How each column was understood, written as the options that would say the same."""

import shlex
from collections.abc import Mapping

from bioenergetics_jax.tables.account import FileReport
from bioenergetics_jax.tables.cells import quoted
from bioenergetics_jax.tables.headers import dimension_of
from bioenergetics_jax.tables.kinds import FISH_KINDS

MOST_UNUSED = 40  # columns listed for one file
_HEADING = (
    "How each column was understood. To correct one, give its option with another header,\n"
    "or with nothing after the = for no column."
)


def column_guide(files: Mapping[str, FileReport]) -> str:
    """A line for each column of each file, by kind."""
    lines = [_HEADING]
    for kind, report in files.items():
        given = report.given_as or kind
        rows = _rows(report, f"{given}." if len(files) > 1 else "", kind)
        widths = [max(len(row[i]) for row in rows) for i in (0, 1)]
        lines.append(f"{given}: {report.name}")
        lines += [f"  {a:{widths[0]}}  {b:{widths[1]}}  {c}".rstrip() for a, b, c in rows]
    return "\n".join(lines)


def _rows(report: FileReport, prefix: str, kind: str) -> list[tuple[str, str, str]]:
    rows, unused = [], 0
    for header in report.headers:
        roles = [role for role, own in report.columns.items() if own == header]
        for role in roles:
            option = f"--column {shlex.quote(f'{prefix}{role}={header}')}"
            rows.append((quoted(header), option, _unit(report, role)))
        if not roles and (unused := unused + 1) <= MOST_UNUSED:
            drives = kind in ("covariates", "populations")
            use = "a covariate, if it holds numbers" if drives else "not used"
            rows.append(
                (quoted(header), use, "(--where and --by can use it)" * (kind in FISH_KINDS))
            )
    if unused > MOST_UNUSED:
        rows.append((f"{unused - MOST_UNUSED:,} more", "not used", ""))
    return rows


def _unit(report: FileReport, role: str) -> str:
    if role not in report.units:
        return ""
    flag = f"--{dimension_of(role)}-unit"
    source = {"file": "as the file says", "option": f"from {flag}"}
    return f"{report.units[role]}, {source.get(report.unit_sources[role], f'ASSUMED; see {flag}')}"
