"""Says in plain words what rests on the priors, and which data would help."""

from bioenergetics_jax.analysis.checks import sensitivity
from bioenergetics_jax.analysis.checks.plausibility import too_few_ages
from bioenergetics_jax.analysis.checks.sensitivity import CONSUMPTION
from bioenergetics_jax.analysis.checks.wording import listed
from bioenergetics_jax.analysis.food.conditions import NO_TEMPERATURE, lacks_temperature
from bioenergetics_jax.analysis.life import eats
from bioenergetics_jax.components.specification import split_name
from bioenergetics_jax.energetics.metabolism_choice import ASSUMPTIONS, uses_reference
from bioenergetics_jax.fitting.record import Record
from bioenergetics_jax.growth.families.bioenergetics import FIRM_WAVE
from bioenergetics_jax.model.composition import known_parameters
from bioenergetics_jax.random_effects.spans import shows_seasons
from bioenergetics_jax.support.errors import warn

# Parameters, and the data that would identify them.
REMEDIES = {
    ("H", "m"): "A measured metabolic rate (respirometry, or the weight lost by unfed fish) would "
    "separate feeding from metabolism, and so would recaptures that span only the winter",
    ("d", "n"): "A wider range of sizes, from fry to the oldest fish, or a laboratory value for n",
    ("Qc", "Qm", "Tm", "g"): "Recaptures over short spells of warm and of cold water, with a "
    "temperature logger running, or laboratory rates at several temperatures",
    ("u", "v"): "Recaptures in every season",
    ("e",): "Lengths cannot identify it. It takes the energy densities of the fish and prey, and "
    "an assimilation efficiency",
    ("L0", "t0", "hatch"): "Lengths of the youngest fish, with their dates",
    ("Linf", "K", "W_inf"): "More of the oldest and largest fish",
    ("sigma_m", "sigma_g", "cv"): "Twenty or more fish measured twice on one day",
    ("theta", "spawn_loss", "spawn_time", "maturity_age"): "Weights before and after spawning",
}
OF_METABOLISM = ("m", "n", "Qm", "e")


def resting_on_priors(record: Record) -> list[str]:
    """The energy budget's assumptions are left out, as `uncertainty` accounts for them."""
    weak = sensitivity.resting(sensitivity.sensitivity(record))
    unused = ["e"] * uses_reference(record.model)
    return [name for name in weak if split_name(name)[0] not in (*ASSUMPTIONS, *unused)]


def warn_of_priors(record: Record) -> None:
    """For the parameters of growth alone."""
    if not sensitivity.can_tell(record):
        for message in too_few_ages(record):
            warn(message)
        return
    known = known_parameters(record.model)
    weak = sensitivity.resting(sensitivity.of_parameters(record))
    if weak := [name for name in weak if known[name].informed and known[name].interacts]:
        warn(
            f"These data identify {listed(weak)} only weakly, so the estimates rest partly on "
            "the priors. The report says how much, and which data would help."
        )


def reliance(record: Record) -> list[str]:
    """Sentences on what the priors decide. The fit must have a posterior."""
    table, said = sensitivity.sensitivity(record).set_index("quantity"), []
    if CONSUMPTION in table.index:
        share, chief = table.loc[CONSUMPTION, ["prior_share", "rests_on"]]
        said.append(
            f"About {round(share, 1):.0%} of the uncertainty in consumption is set by the priors, "
            f"chiefly that of {chief}."
            if share >= 0.1
            else "The priors of the free parameters hardly affect consumption."
        )
    if weak := [name for name in resting_on_priors(record) if name != CONSUMPTION]:
        said.append(f"The data identify {listed(weak)} only weakly.")
    if pairs := sensitivity.confounded_pairs(record)[:4]:
        named = (f"{a} from {b} (correlation {r:.2f})" for a, b, r in pairs)
        said.append(f"The data can hardly separate {listed(named)}.")
    return said + cautions(record)


def unseen_seasons(record: Record) -> list[str]:
    """A sentence, if u and v have the priors that a survey made once a year gives them."""
    firm = [
        n for n, s in record.model.parameters.items() if n in ("u", "v") and s.prior == FIRM_WAVE
    ]
    times = record.data.fish["time"]
    if not firm or shows_seasons(times):
        return []
    reason = (
        "have no dates" if len(times) and times.isna().all() else "are from one part of the year"
    )
    return [
        f"The samples {reason}, so the seasons of growth within a year come from temperature and "
        f"firm priors on {listed(firm)}, and not from these fish."
    ]


def cautions(record: Record) -> list[str]:
    """What holds for a single estimate too."""
    said = unseen_seasons(record)
    if edge := sensitivity.pressed(record):
        said.append(f"The data push {listed(edge)} to the edge of the prior: try a wider one.")
    fixed = record.model.fixed
    if uses_reference(record.model):
        if constants := [f"{name} = {fixed[name]:g}" for name in ASSUMPTIONS if name in fixed]:
            said.append(f"Consumption depends on {listed(constants)}, fixed as if known exactly.")
        if "resting_rate" in sensitivity.only_assumed(record) and "resting_rate" not in fixed:
            whose = "published studies" if record.model.options.get("species") else "other fishes"
            said.append(
                f"Consumption uses the metabolism of {whose}, as lengths cannot measure it. "
                "Respirometry or rations of this species would narrow it."
            )
        return said
    if eats(record) and (constants := [f"{n} = {fixed[n]:g}" for n in OF_METABOLISM if n in fixed]):
        said.append(f"Consumption also depends on {listed(constants)}, fixed as if known exactly.")
    if eats(record):
        said.append(
            "Another model could fit the lengths nearly as well, and give several times more or "
            "less food. Fit a second one before quoting consumption."
        )
    return said


def remedies(record: Record) -> list[str]:
    """For the parameters that rest on their priors, the data that would help."""
    weak, known = resting_on_priors(record), dict(REMEDIES)
    if uses_reference(record.model):  # A measured rate then informs the budget, and not m.
        known["H", "m"] = "Recaptures that span only the winter would help to separate the two"
    return [
        f"{listed(found)}: {remedy}."
        for names, remedy in known.items()
        if (found := [name for name in weak if split_name(name)[0] in names])
    ]


def warn_of_no_temperature(record: Record, wisconsin: bool = False) -> None:
    """The fitted m adapts to a wrong temperature, and a measured metabolism does not."""
    measured = wisconsin or uses_reference(record.model)
    if measured and lacks_temperature(record.model, record.data.surroundings):
        warn(NO_TEMPERATURE)


def warn_of_no_weights(record: Record) -> None:
    usual = record.model.fixed.get("a") == 1e-5 and record.model.fixed.get("b") == 3
    if usual and record.data.fish["weight"].isna().all():
        warn(
            "No fish was weighed, so weights are those of a typical fish of that length. For this "
            "species' own, fit with --set a=... --set b=..., in g and mm."
        )
