"""Checks what users give for a model's parameters and options, and applies it."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from numbers import Real
from typing import Any, cast

from bioenergetics_jax.components.options import AUTO, Option
from bioenergetics_jax.components.parameters import Parameter
from bioenergetics_jax.components.priors import parse_prior
from bioenergetics_jax.components.specification import (
    SLASH,
    GroupOptions,
    Model,
    Setting,
    group_label,
    split_name,
)
from bioenergetics_jax.data import MM_PER_UNIT
from bioenergetics_jax.energetics.metabolism_choice import with_assumptions
from bioenergetics_jax.growth.family import FAMILIES
from bioenergetics_jax.model.composition import (
    components,
    known_options,
    known_parameters,
    random_effects,
)
from bioenergetics_jax.observations.lengths.declaration import LengthOptions
from bioenergetics_jax.observations.observation import OBSERVATIONS
from bioenergetics_jax.support.errors import InputError, unknown_name
from bioenergetics_jax.tables.limits import MAX_NUMBER

_WORDS = {"none": None, "true": True, "false": False}


def configure(model: Model, entries: Mapping[str, Any]) -> Model:
    """The model with `entries` applied, each a parameter or an option, and defaults filled in."""
    # Options first, as they choose components, which have options and parameters of their own.
    model = _with_options(model, FAMILIES[model.growth].options.declared(), entries)
    options = known_options(model)
    choices = _with_options(model, options, entries).options
    model = replace(model, options={name: choices[name] for name in options})

    parameters = known_parameters(model)
    settings = {name: s for name, s in model.parameters.items() if name in parameters}
    of_data = {name for kind in OBSERVATIONS.values() for name in kind.parameters}
    settings = usual_settings({n: p for n, p in parameters.items() if n not in of_data}) | settings
    for name, given in entries.items():
        if name not in parameters and name not in options:
            raise unknown_name("parameter or option", name, [*parameters, *options])
        if name in options:
            continue
        entry, has_label = _plain(given), split_name(name)[1] is not None
        if entry is None and (parameters[name].default is None or has_label):
            settings.pop(name, None)
            continue
        settings[name] = _setting(name, parameters[name], entry, settings.get(name))
        for other in () if has_label else _alternatives(name, parameters):
            if _plain(entries.get(other)) is not None:
                raise InputError(f"{name} and {other} follow from each other. Give only one.")
            settings.pop(other, None)
    if LengthOptions.of(model).errors == "constant":
        settings |= {"cv": Setting(0.0), "sigma_g": Setting(0.0)}
        if model.parameters and any(_plain(entries.get(name)) for name in ("cv", "sigma_g")):
            raise InputError("errors=constant has sigma_m alone, so leave cv and sigma_g out.")
    for name, parameter in parameters.items():
        if parameter.required and not settings.keys() & {name, *_alternatives(name, parameters)}:
            raise InputError(f"The model needs {name} ({parameter.meaning}): a number or a prior.")

    model = model.with_parameters(settings)
    for component in components(model):
        model = component.configure(model, entries)
    _check_indices(model := in_order(model), parameters)
    return model


def _with_options(model: Model, options: Mapping[str, Option], entries: Mapping[str, Any]) -> Model:
    choices = {name: option.default for name, option in options.items()} | dict(model.options)
    for name in options.keys() & entries.keys():
        option, entry = options[name], _plain(entries[name])
        if option.read:
            choices[name] = option.default if entry is None else option.read(entries[name])
        else:
            choices[name] = _choice(name, option, entry)
    return replace(model, options=choices)


def usual_settings(parameters: Mapping[str, Parameter]) -> dict[str, Setting]:
    """What a model that does not mention them gets."""
    return {
        name: _setting(name, p, p.usual_entry, None) if p.prior else Setting(p.default)
        for name, p in parameters.items()
        if not p.required and (p.prior or p.default is not None)
    }


def with_observations(model: Model, kinds: Collection[str]) -> Model:
    """With the parameters of these kinds of observation, and without those of any other."""
    wanted = {n: p for kind in kinds for n, p in OBSERVATIONS.named(kind).parameters.items()}
    unused = {name for kind in OBSERVATIONS.values() for name in kind.parameters} - wanted.keys()
    kept = {n: s for n, s in model.parameters.items() if split_name(n)[0] not in unused}
    model = model.with_parameters(kept).with_defaults(usual_settings(wanted))
    each = (OBSERVATIONS[kind] for kind in kinds)
    needed = [name for kind in each if kind.informs for name in kind.informs(False, kind.columns)]
    return in_order(with_assumptions(model, needed))


def in_order(model: Model) -> Model:
    rank = {name: i for i, name in enumerate(known_parameters(model))}
    names = sorted(model.parameters, key=lambda name: (rank[split_name(name)[0]], name))
    return model.with_parameters({name: model.parameters[name] for name in names})


def _check_indices(model: Model, parameters: Mapping[str, Parameter]) -> None:
    plain = [name for name in model.parameters if split_name(name)[1] is None]
    spreads, groups = [effect.spread for effect in random_effects(model)], GroupOptions.of(model)
    for name in model.parameters:
        base, index = split_name(name)
        if index is None and parameters[name].indexed:
            raise InputError(f"{name} needs an index in square brackets, as {name}[...].")
        if index is not None and (not index or index != group_label(index)):
            raise InputError(f"In {name}, give a label between the [], with {SLASH} for a slash.")
        if index is not None and not parameters[base].indexed and base not in plain:
            raise unknown_name("parameter in this model called", base, plain)
        if base == "spread" and name not in spreads:
            raise InputError(f"{name} has no use unless {index} is pooled. Add pooled={index}.")
    named = groups.separate + groups.pooled
    for name in named:
        if name not in plain:
            raise unknown_name("parameter in this model called", name, plain)
        if named.count(name) > 1:
            raise InputError(f"{name} is listed twice. It is either separate or pooled.")
    if (named or model.varied) and groups.group is None:
        raise InputError("Name the column that holds the groups too, as in --set group=sex.")


def _alternatives(name: str, parameters: Mapping[str, Parameter]) -> list[str]:
    replaced = parameters[name].instead_of
    return [other for other, p in parameters.items() if other == replaced or p.instead_of == name]


def in_unit(model: Model, unit: str) -> Model:
    """The same model, with its lengths written in `unit`."""
    if unit == model.length_unit:
        return model
    ratio = MM_PER_UNIT[model.length_unit] / MM_PER_UNIT[unit]
    settings, choices = {}, {}
    known = known_parameters(model)
    for name, setting in model.parameters.items():
        base, index = split_name(name)
        power = known[name].length_power
        if base == "spread" and (pooled := model.parameters.get(str(index), Setting()).prior):
            power = 0 if pooled.is_positive else known[str(index)].length_power
        if power:
            factor = ratio**power
            value = setting.value and _converted(name, setting.value, factor)
            # Parsed again, so that what a fit's folder keeps can be read back.
            prior = setting.prior and parse_prior(str(setting.prior.times(factor)))
            settings[name] = replace(setting, value=value, prior=prior)
    for name, option in known_options(model).items():
        if option.length_power and isinstance(model.options[name], Real):
            choices[name] = _converted(name, model.options[name], ratio**option.length_power)
    return replace(model.updated(choices, settings), length_unit=unit)


def _converted(name: str, value: float, factor: float) -> float:
    converted = float(f"{value * factor:.12g}")
    if not _is_number(converted) or (value and not converted):
        raise InputError(f"{name} = {value:g} is too extreme to be converted to another unit.")
    return converted


def _plain(entry: Any) -> Any:
    """Text from a command line, as the number or word that it spells."""
    if not isinstance(entry, str):
        return entry
    try:
        return float(entry)
    except ValueError:
        return _WORDS.get(entry.strip().lower(), entry.strip())


def _is_number(entry: Any) -> bool:
    return (
        isinstance(entry, Real)
        and not isinstance(entry, bool)
        and -MAX_NUMBER <= cast(float, entry) <= MAX_NUMBER
    )


def _choice(name: str, option: Option, entry: Any) -> Any:
    allowed = [str(word).lower() for word in option.words]
    if option.numbers:
        low, high = option.numbers
        if _is_number(entry) and low <= entry <= high and not (option.whole and entry % 1):
            return int(entry) if option.whole else float(entry)
        allowed.append(f"a {'whole ' * option.whole}number from {low:g} to {high:g}")
    for word in option.words:
        if str(word).lower() == str(entry).lower():
            return word
    raise InputError(
        f"{name} ({option.meaning}) cannot be {_shown(entry)}. Choose from: {', '.join(allowed)}."
    )


def _setting(name: str, parameter: Parameter, entry: Any, earlier: Setting | None) -> Setting:
    if _is_number(entry):
        return Setting(_value(name, parameter, entry))
    start = None
    if isinstance(entry, Mapping):
        for key in entry.keys() - {"prior", "start"}:
            raise unknown_name(f"key of {name} called", key, ("prior", "start"))
        start = _value(name, parameter, entry["start"]) if "start" in entry else None
        entry = entry.get("prior")
    if not isinstance(entry, str) or not ("(" in entry or entry.lower() == AUTO):
        raise InputError(
            f"{name} ({parameter.meaning}) cannot be {_shown(entry)}. "
            "Give a number, or a prior such as uniform(0.5, 1)."
        )
    inherited = earlier.value if earlier else None
    if entry.lower() == AUTO:
        if start is None and earlier is None:
            raise InputError(f'{name} needs a start too: {{ prior = "auto", start = NUMBER }}.')
        return Setting(earlier.start if start is None and earlier else start, automatic=True)

    lower, upper = parameter.bounds
    try:
        prior = parse_prior(entry).within(lower, upper)
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    low, high = prior.support
    if low < lower or high > upper:
        raise InputError(
            f"{name} = {prior} reaches values that {name} cannot take: it is {_range(parameter)}. "
            "Use uniform within those bounds, or normal, which is cut to them."
        )
    if start is not None and not low <= start <= high:
        raise InputError(f"The start of {name}, {start:g}, lies outside its prior {prior}.")
    if start is None and inherited is not None and low < inherited < high:
        start = inherited
    return Setting(start, prior)


def _value(name: str, parameter: Parameter, entry: Any) -> float:
    lower, upper = parameter.bounds
    if not _is_number(entry) or not lower <= entry <= upper or (parameter.positive and entry == 0):
        raise InputError(
            f"{name} ({parameter.meaning}) cannot be {_shown(entry)}: it is {_range(parameter)}."
        )
    return float(entry)


def _range(parameter: Parameter) -> str:
    lower, upper = parameter.bounds
    limits = [f"{'above' if parameter.positive else 'at least'} {lower:g}"] * math.isfinite(lower)
    limits += [f"at most {upper:g}"] * math.isfinite(upper)
    return " and ".join(limits) or "a finite number"


def _shown(entry: Any) -> str:
    return f"{entry:g}" if isinstance(entry, float) else repr(entry)[:60]
