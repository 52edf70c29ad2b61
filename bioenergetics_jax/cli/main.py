"""Parses the command line, and turns errors into messages and exit statuses."""

import argparse
import sys
import warnings
from collections.abc import Sequence

from bioenergetics_jax import InputError, StudyWarning, __version__
from bioenergetics_jax.cli import (
    answers,
    benchmark,
    budget,
    check,
    compare,
    demo,
    figure,
    fit,
    forecast,
    growth_curve,
    models,
    predict,
    process,
    simulate,
    stopping,
    study,
    validate,
)
from bioenergetics_jax.cli.arguments import tell
from bioenergetics_jax.cli.streams import Stream, guarded_streams
from bioenergetics_jax.support.errors import OUT_OF_MEMORY, DiskError, is_out_of_memory
from bioenergetics_jax.support.plugins import load_plugin

MACHINE_FAILED, BAD_INPUT = 1, 2

# Each has `register(commands)`, which adds parsers whose `run(arguments)` gives the exit status.
COMMAND_MODULES = (
    demo,
    models,
    check,
    fit,
    growth_curve,
    predict,
    answers,
    figure,
    budget,
    forecast,
    compare,
    validate,
    simulate,
    study,
    benchmark,
)


def build_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="bioenergetics",
        parents=[_plugin_parser()],
        description="Fish growth, physiology and food consumption from field data.",
    )
    parser.add_argument("--version", action="version", version=__version__)
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in COMMAND_MODULES:
        module.register(commands)
    return parser


def _plugin_parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="bioenergetics", add_help=False, allow_abbrev=False)
    parser.add_argument(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE",
        help="a Python file of your own components, for any command; repeats",
    )
    return parser


def _after_plugins(argv: Sequence[str] | None) -> list[str]:
    """The other arguments. Plugins run first, since they may add flags."""
    given, others = _plugin_parser().parse_known_args(argv)
    for path in given.plugin:
        load_plugin(path)
    return others


def _show_warning(message: Warning | str, category: type[Warning], *_: object) -> None:
    # Other libraries' warnings are addressed to programmers; `python -W default` shows them.
    if issubclass(category, StudyWarning) or sys.warnoptions:
        print(f"warning: {message}", file=sys.stderr)


def main(argv: Sequence[str] | None = None) -> int:
    with guarded_streams() as output, warnings.catch_warnings():
        warnings.simplefilter("always", StudyWarning)
        warnings.showwarning = _show_warning  # type: ignore[assignment]
        try:
            with stopping.stoppable(whole_process=argv is None):
                return _run(argv, output)
        except KeyboardInterrupt:
            tell(stopping.MESSAGE)
            return stopping.INTERRUPTED
        except Exception as error:
            if (explained := _explain(error)) is None:
                raise
            tell(f"error: {explained[0]}")
            return explained[1]


def _run(argv: Sequence[str] | None, output: Stream) -> int:
    try:
        arguments = build_parser().parse_args(_after_plugins(argv))
        if argv is None:
            process.set_up(arguments)
        return arguments.run(arguments)
    finally:  # `--help` leaves by an exception.
        output.flush()
        if output.loss:
            raise OSError(f"Standard output cannot be written: {output.loss}")


def _explain(error: Exception) -> tuple[str, int] | None:
    """A message and an exit status, unless it is a fault in the program."""
    if isinstance(error, InputError):
        return str(error), MACHINE_FAILED if isinstance(error, DiskError) else BAD_INPUT
    if isinstance(error, OSError):
        where = f"{error.filename}: " if error.filename else ""
        return f"{where}{error.strerror or error}.", MACHINE_FAILED
    if is_out_of_memory(error):
        return OUT_OF_MEMORY, MACHINE_FAILED
    return None
