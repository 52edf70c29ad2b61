"""Runs `bioenergetics` inside the test's process."""

import io

import pandas as pd

from bioenergetics_jax.cli.main import main


def run(*arguments):
    return main([str(argument) for argument in arguments])


def printed_table(capsys):
    return pd.read_csv(io.StringIO(capsys.readouterr().out))
