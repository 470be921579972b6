"""The `backstop` command: its list of commands, and how failures reach the user."""

import gc
import os
import signal
import sys
from collections.abc import Callable
from contextvars import copy_context
from copy import copy
from typing import Any

import typer
from typer.core import TyperGroup
from typer.models import CommandInfo, TyperInfo

from desk.cli import (
    access,
    accounts,
    audit,
    bank,
    default_steps,
    doctor,
    drills,
    estate,
    exercise,
    forecast,
    fund_changes,
    fund_steps,
    hosting,
    last_resorts,
    margin,
    margin_calls,
    marks,
    nscc,
    opening,
    operations,
    orders,
    play,
    reconciling,
    recovery,
    reports,
    rules,
    security,
    settlement,
    signers,
    sizing,
    stress,
    template,
    views,
)
from desk.console.output import plain, write_in_any_locale
from desk.errors import DeskError

SECTIONS: dict[str, list[str]] = {}
"""The commands under each heading of `--help`."""
_PLACES: dict[str, TyperInfo] = {}
_ABOUT: dict[str, str | None] = {}


class Sectioned(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        """In a context of its own, so that the house which a command speaks for ends with it."""
        return copy_context().run(super().invoke, ctx)

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading, names in SECTIONS.items():
            with formatter.section(heading):
                formatter.write_dl([(f"{name:<12}", self.commands[name].get_short_help_str(64)) for name in names])


app = typer.Typer(
    cls=Sectioned,
    help="Run a clearing member's default as durable Temporal workflows. Start with `backstop play`.",
    epilog="Exit status: 0 done; 1 refused, or an audit failed; 2 wrong input; 3 no server, worker or database.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def section(heading: str, *modules: typer.Typer, **groups: typer.Typer) -> None:
    """List each module's commands, and each group under its own name."""

    def note(name: str, about: str | None) -> None:
        SECTIONS.setdefault(heading, []).append(name)
        _PLACES[name], _ABOUT[name] = app.registered_groups[-1], about

    for module in modules:
        app.add_typer(module)
        for command in module.registered_commands:
            name = command.name or getattr(command.callback, "__name__", "").replace("_", "-")
            note(name, command.help or command.callback.__doc__)
    for name, group in groups.items():
        app.add_typer(group, name=name)
        note(name, group.info.help)


fund = typer.Typer(help="Open a fund, size it, and set contributions.", no_args_is_help=True)
fund.add_typer(opening.app)
fund.add_typer(sizing.app)
fund.add_typer(fund_changes.app)

section("Drills", play.app, drills.app, exercise=exercise.app)
section("Running Backstop", hosting.app, doctor.app, recovery.app, fund=fund, webhook=access.webhook)
section("Who may do what", security.app, token=access.token, signer=signers.app, permission=security.permission)
section("Backups and keys", operations.app, key=operations.key)
section("A default, step by step", default_steps.app, settlement=settlement.app, **{"margin-call": margin_calls.app})
section("A defaulter's accounts", accounts.app, marks.app, accounts=accounts.accounts, porting=accounts.porting)
section("The defaulter itself", estate=estate.app, authorities=estate.authorities)
section(
    "The fund's money", fund_steps.app, bank.app, termination=fund_steps.termination, borrowing=fund_steps.borrowing
)
section("An open loss", **{"last-resort": last_resorts.last_resort, "tear-up": last_resorts.tear_up})
section("Paying out, and the bank", orders.app, reconciling.app, orders=orders.orders)
section("Status, reports and audit", views.app, forecast.app, reports.app, audit=audit.app)
section("With no server", template.app, rules.app, margin.app, stress.app, nscc=nscc.app)


def main() -> None:
    _reporting_failures(_only(sys.argv[1] if sys.argv[1:] else ""))


def _only(name: str) -> typer.Typer:
    """Without what this run does not need, since building all the commands takes a tenth of a second."""
    trimmed = copy(app)
    if name in _PLACES:
        trimmed.registered_groups = [_PLACES[name]]
    elif name in ("", "--help"):  # it only lists the commands
        trimmed.registered_groups = []
        trimmed.registered_commands = [CommandInfo(each, callback=lambda: None, help=_ABOUT[each]) for each in _ABOUT]
    return trimmed


def run_one(name: str) -> None:
    """Run one command as a program of its own."""
    group = typer.main.get_command(app)
    assert isinstance(group, TyperGroup)
    _reporting_failures(group.commands[name])


def _reporting_failures(command: Callable[[], object]) -> None:
    os.environ.setdefault("PYDANTIC_DISABLE_PLUGINS", "1")  # or it searches every installed package for one
    gc.set_threshold(300_000)  # by default the collector takes a tenth of the time, most of it in imports
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # tidy up as on Ctrl-C
    write_in_any_locale()
    try:
        command()
    except DeskError as error:
        print(plain(str(error)), file=sys.stderr)
        sys.exit(error.exit_status)
    finally:
        gc.freeze()  # or Python spends a third of a second at its exit, collecting what the system frees anyway
