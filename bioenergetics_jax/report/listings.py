"""The report's tables, and its account of the data."""

import numpy as np

from bioenergetics_jax.analysis import projection, summaries
from bioenergetics_jax.analysis.checks import advice, exponent, sensitivity
from bioenergetics_jax.analysis.food.consumption import consumption
from bioenergetics_jax.analysis.life import eats, life, oldest_age
from bioenergetics_jax.environment.thermal_regime import has_temperature
from bioenergetics_jax.fitting.record import INTERVAL, Record
from bioenergetics_jax.model.composition import hierarchical, known_parameters
from bioenergetics_jax.report.markup import folded, items, number, span, table, tag

LONGEST_TEXT = 20_000  # characters of any one account
FOLD_AFTER = 12  # rows


def parameters(record: Record) -> str:
    known, priors = known_parameters(record.model), record.model.priors
    dependent = hierarchical(record.model)
    headers = ["Parameter", "Mean", "90% credible interval", "R-hat", "ESS", "Prior", "Meaning"]
    rows = [
        (
            row.parameter,
            number(row.mean),
            span(row.lower, row.upper),
            f"{row.r_hat:.3f}".replace("nan", "–"),
            f"{row.ess_bulk:,.0f}".replace("nan", "–"),
            "hierarchical" if row.parameter in dependent else priors.get(row.parameter, "derived"),
            known[row.parameter].meaning if row.parameter in known else _derived(row.parameter),
        )
        for row in summaries.summary(record).itertuples()
    ]
    if not rows:
        return tag("p", "No parameter is free.")
    if not record.is_sampled:
        short = [(*row[:2], *row[5:]) for row in rows]
        return table(["Parameter", "Estimate", *headers[5:]], short, words=(0, 2, 3))
    return table(headers, rows, words=(0, 5, 6))


def _derived(name: str) -> str:
    return "growth in a year, from that length" if name.startswith("growth_at") else ""


def food(record: Record) -> str:
    if not eats(record):
        return ""
    names = {
        "ration": "Food (g a year)",
        "consumed": "Since hatching (g)",
        "percent_per_day": "% of weight a day",
        "efficiency": "Growth per g of food",
    }

    def cell(row: dict, name: str) -> str:
        ends = f" ({span(row[f'{name}_lower'], row[f'{name}_upper'])})" if record.is_sampled else ""
        return number(row[name]) + ends

    rows = [
        [f"{row['age']:.3g}", *(cell(row, name) for name in names)]
        for row in consumption(record).to_dict("records")
    ]
    html = table(["Year to age", *names.values()], rows)
    return folded("Consumption at each age", html) if len(rows) > FOLD_AFTER else html


def warming(record: Record) -> str:
    if not has_temperature(record.model):
        return ""
    age, usual = max(oldest_age(record) // 2, min(oldest_age(record), 1)), life(record)
    questions = {
        "In warm years, if prey keep up?": projection.warmer_life(record),
        "In water that stays warm (--lasting)?": projection.lastingly_warmer_life(record),
    }
    rows = []
    for question, lived in questions.items():
        changes = (
            projection.percent_change(lived.at(n, age), usual.at(n, age))
            for n in ("length", "consumed")
        )
        rows.append(
            [
                question,
                *(
                    f"{np.median(c):+.1f}%"
                    + f" ({span(*np.quantile(c, INTERVAL))})" * record.is_sampled
                    for c in changes
                ),
            ]
        )
    heads = [
        f"What does +{projection.USUAL_WARMING:g} °C do",
        f"Length at age {age:.3g}",
        "Food by then",
    ]
    return table(heads, rows) + tag(
        "p", f"For climate change, quote the second. {projection.share_in_words(record)}", "note"
    )


def priors(record: Record) -> str:
    if not sensitivity.can_tell(record):
        return ""
    headers = "Quantity", "Posterior, 90%", "Prior, 90%", "Prior's share", "Chiefly of", "Tied to"
    rows = [
        (
            row.quantity,
            span(row.lower, row.upper),
            span(row.prior_lower, row.prior_upper),
            f"{row.prior_share:.0%}",
            row.rests_on if row.prior_share >= 0.1 else "",
            f"{row.confounded_with} ({row.correlation:.2f})" if row.confounded_with else "",
        )
        for row in sensitivity.sensitivity(record).itertuples()
    ]
    helpful = items(advice.remedies(record))
    return table(headers, rows, (0, 4, 5)) + (tag("h3", "Which data would help") + helpful) * bool(
        helpful
    )


def feeding_exponent(record: Record) -> str:
    if not exponent.can_test(record):
        return ""
    rows = [
        (r.test, number(r.estimate), span(r.lower, r.upper), number(r.expected), r.suggests)
        for r in exponent.exponent_tests(record).itertuples()
    ]
    headers = "Test", "Estimate", "90% credible interval", "If d is 2/3", "Suggests"
    note = "Gear that misses small fish also makes d look low, and so do missing young ages."
    return (
        tag("h3", "Does d differ from 2/3?") + table(headers, rows, (0, 4)) + tag("p", note, "note")
    )


def data(record: Record) -> str:
    warnings = list(dict.fromkeys([*record.data.warnings, *record.run["warnings"]]))
    html = tag("pre", record.data.describe()[:LONGEST_TEXT])
    if len(record.data.set_aside):
        html += tag("p", "set_aside.csv lists every row that was left out or flagged.", "note")
    if warnings:
        html += tag("h3", "Warnings") + items(text[:1000] for text in warnings[:100])
    return html


def settings(record: Record) -> str:
    run = record.run
    versions = ", ".join(f"{name} {version}" for name, version in run["versions"].items())
    return folded("The model as fitted", tag("pre", str(record.model)[:LONGEST_TEXT])) + tag(
        "p", f"Seed {run['seed']}. {versions}.", "note"
    )


def caution(text: str) -> str:
    return f'<div class="card caution">{tag("p", text)}</div>' if text else ""
