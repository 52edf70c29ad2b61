"""The top of the report: whether to trust the fit, and its main numbers."""

import numpy as np

from bioenergetics_jax.analysis import life as lives
from bioenergetics_jax.analysis import summaries, yearly_weights
from bioenergetics_jax.analysis.checks import advice, verdict
from bioenergetics_jax.analysis.checks.sensitivity import can_tell
from bioenergetics_jax.analysis.food.consumption import budget
from bioenergetics_jax.analysis.mortality import catch_curves
from bioenergetics_jax.components.populations import populations_of
from bioenergetics_jax.fitting.record import INTERVAL, Record
from bioenergetics_jax.report.markup import items, number, span, tag
from bioenergetics_jax.tables.survey_dates import day_in_words


def _card(state: str, question: str, answer: str, details: list[str]) -> str:
    head = f"<h3>{tag('span', question)} {tag('strong', answer)}</h3>"
    return f'<div class="card {state}">{head}{items(details)}</div>'


def convergence(record: Record) -> str:
    question = "Did the fit converge?"
    if not record.run["converged"]:
        return _card("bad", question, "No. Do not trust these results.", record.run["problems"])
    if not record.is_sampled:
        only = "This is a single best estimate, with no intervals. For those, use --method nuts."
        return _card("good", question, "Yes.", [only])
    summary, details = summaries.summary(record), []
    if (k := record.run.get("pareto_k")) is not None:
        details.append(f"The Laplace approximation has a Pareto k of {k:.2f}, and was reweighted.")
    if summary["r_hat"].notna().any():
        diverged = int(record.groups["sample_stats"]["diverging"].sum())
        details.append(
            f"R-hat is at most {summary['r_hat'].max():.3f}, each parameter has at least "
            f"{summary['ess_bulk'].min():,.0f} effective draws, and {diverged} diverged."
        )
    return _card("good", question, "Yes.", details)


def agreement(record: Record) -> str:
    headline, faults, remarks = verdict.verdict(record)
    state, answer = {
        verdict.IMPLAUSIBLE: ("bad", f"No. {headline}"),
        verdict.MISSES: ("caution", "Not everywhere."),
        verdict.ON_BOUNDS: ("caution", headline),
        verdict.FOLLOWS: ("good", f"Yes:{headline.partition(':')[2]}"),
    }[headline]
    return _card(state, "Does the curve follow the data?", answer, faults + remarks)


def reliance(record: Record) -> str:
    question = "What rests on the priors?"
    if not can_tell(record):
        answer = "Unknown: that takes a posterior." if record.model.priors else "Nothing is free."
        return _card("caution", question, answer, advice.cautions(record))
    weak = [name for name in advice.resting_on_priors(record) if name != "e"]  # e always does.
    answer = "Some parameters." if weak else "No parameter of growth."
    if "consumption" in weak:
        answer = "Consumption does."
    return _card("caution" if weak else "good", question, answer, advice.reliance(record))


def headlines(record: Record) -> str:
    lived, oldest = lives.life(record), lives.oldest_age(record)
    ages = lives.likeliest_ages(record)
    usual = np.nanmedian(ages) if np.isfinite(ages).any() else oldest / 2
    age = int(np.clip(np.ceil(usual), 1, oldest)) if oldest >= 1 else oldest
    year = {n: v[:, 0] for n, v in budget(lived, np.array([max(age - 1, 0), age])).items()}
    during = f"from age {max(age - 1, 0):g} to {age:.3g}"
    sized, when = float(age), f"age {age:.3g}"
    if (season := lives.usual_season(record)) is not None and oldest >= 1:
        classes = yearly_weights.age_classes(record, season)
        whole = classes[np.abs(lives.true_age(record, classes, season) - usual).argmin()]
        sized, when = (
            lives.true_age(record, whole, season),
            f"age {whole}, on {day_in_words(season)}",
        )
    shown = [
        (f"Length at {when}", lived.at("length", sized), record.model.length_unit),
        (f"Weight at {when}", lived.at("weight", sized), "g"),
        (f"Food {during}", year["food"], "g"),
        (f"Feeding rate {during}", year["percent_per_day"], "% of weight a day"),
        (f"Food turned to growth {during}", 100 * year["efficiency"], "%"),
    ]
    if oldest > age:
        shown.append((f"Food from hatching to age {oldest:.3g}", lived.at("consumed", oldest), "g"))
    many = bool(populations_of(record.model))
    for sample, curve in () if many else catch_curves(record).items():
        shown.append((f"Total mortality Z, {sample} fish", curve.Z, "a year"))
    tiles = [
        f"<div>{tag('dt', name)}<dd>{tag('b', number(np.median(draws)))} {tag('span', unit)}"
        f"{tag('small', span(*np.quantile(draws, INTERVAL))) * (len(draws) > 1)}</dd></div>"
        for name, draws, unit in shown
        if len(draws) and np.isfinite(draws).all()
    ]
    note = (
        f"For the mean fish{' of a typical water' * many}. "
        + "Medians, with 90% credible intervals." * record.is_sampled
    )
    return f"<dl>{''.join(tiles)}</dl>{tag('p', note, 'note')}"
