from datetime import datetime
from decimal import Decimal

from typer.testing import CliRunner

from desk.cli.main import app
from rulebook.calendar import from_local
from rulebook.occ.sizing.parameters import SizingRules

RULES = SizingRules()
BILLION = Decimal(10**9)
CENT = Decimal("0.01")


def billions(number):
    return Decimal(str(number)) * BILLION


def moment(text):
    return from_local(datetime.fromisoformat(text))


def run(*arguments):
    """What the command prints. A refusal is raised."""
    result = CliRunner().invoke(app, [str(argument) for argument in arguments], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout
