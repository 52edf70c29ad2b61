"""Parses the command line, and turns errors into messages and exit statuses."""

import argparse
import io
import os
import signal
import sys
import warnings
from collections.abc import Sequence

from bioenergetics_jax import InputError, StudyWarning, __version__
from bioenergetics_jax.cli import (
    answers,
    budget,
    check,
    compare,
    demo,
    fit,
    growth_curve,
    models,
    predict,
    simulate,
    study,
    validate,
)
from bioenergetics_jax.support.plugins import load_plugin

BAD_INPUT = 2
INTERRUPTED = 130

# Each has `register(commands)`, which adds parsers whose `run(arguments)` gives the exit status.
COMMAND_MODULES = (
    demo,
    models,
    check,
    fit,
    growth_curve,
    predict,
    answers,
    budget,
    compare,
    validate,
    simulate,
    study,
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
    if isinstance(sys.stdout, io.TextIOWrapper):  # Not every terminal can show every header.
        sys.stdout.reconfigure(errors="backslashreplace")
    with warnings.catch_warnings():
        warnings.simplefilter("always", StudyWarning)
        warnings.showwarning = _show_warning  # type: ignore[assignment]
        # A scheduler's stop request unwinds like Ctrl-C, so that nothing is left half written.
        previous = signal.signal(signal.SIGTERM, signal.default_int_handler)
        try:
            arguments = build_parser().parse_args(_after_plugins(argv))
            return arguments.run(arguments)
        except InputError as error:
            print(f"error: {error}", file=sys.stderr)
            return BAD_INPUT
        except KeyboardInterrupt:
            print("\nInterrupted. Earlier results are untouched.", file=sys.stderr)
            return INTERRUPTED
        except BrokenPipeError:  # As in `bioenergetics curve ... | head`.
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            return 0
        finally:
            signal.signal(signal.SIGTERM, previous)
