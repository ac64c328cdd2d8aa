"""The command line, run in this process."""

from click.testing import CliRunner

from aquifit.cli.app import app


def command(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
