"""Commands that play a scenario."""

import shlex
from contextlib import nullcontext
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.options import DEFAULT_HOME, HomeOption
from desk.cli.reading import reads_tables
from desk.cli.rules import ParametersOption, warn_of_face_value
from desk.console.output import AsJson, print_json, say

if TYPE_CHECKING:
    from desk.drills.playing import Played
    from desk.drills.scenario import Scenario
    from desk.files import ReadOptions

app = typer.Typer()
ScenarioArgument = Annotated[Path, typer.Argument(metavar="SCENARIO", help="A JSON or TOML scenario file.")]
PUBLISHED = Path(__file__).parents[1] / "drills" / "data" / "published.json"


@app.command()
def demo(home: HomeOption = DEFAULT_HOME, as_json: AsJson = False) -> None:
    """Play OCC's published auction example as a drill.

    Each run adds a new drill fund to the home, where `backstop serve` then shows it.
    """
    from desk.drills import playing
    from desk.drills.scenario import load_scenario
    from desk.hosting import logs

    logs.configure("error")
    if not as_json:
        say("DRILL: OCC's published auction example, on a real Temporal server\n", bold=True)
    played = playing.drill(load_scenario(PUBLISHED), home, "demo", None if as_json else _narrate)
    _print(played, as_json)
    if not as_json:
        _say_where(home, played.outturn.fund.id)


@app.command()
@reads_tables(dates=False)
def drill(
    options: "ReadOptions",
    scenario: ScenarioArgument,
    as_json: AsJson = False,
    home: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the drill in this home. Otherwise it is thrown away.")
    ] = None,
    parameters: ParametersOption = None,
) -> None:
    """Play a scenario through the real workflows.

    The result goes to standard output and the log to standard error. Wrong input exits with 2, and touches no fund.
    """
    from desk.drills.venue import venue

    with nullcontext(home) if home else venue(None) as where:  # wrong input must not touch a home
        from desk.drills import playing
        from desk.drills.scenario import load_scenario
        from desk.hosting import logs

        loaded = load_scenario(scenario, options, parameters)
        _speak_for(loaded)
        logs.configure()
        played = playing.drill(loaded, where)
    if not as_json:
        say(f"DRILL {played.outturn.fund.id}: {loaded.file.title or loaded.name}", bold=True)
    _print(played, as_json)


@app.command()
@reads_tables(dates=False)
def whatif(
    options: "ReadOptions",
    scenario: ScenarioArgument,
    as_json: AsJson = False,
    parameters: ParametersOption = None,
) -> None:
    """Work out a scenario's figures with no server."""
    from desk.drills import playing
    from desk.drills.scenario import load_scenario

    loaded = load_scenario(scenario, options, parameters)
    _speak_for(loaded)
    _print(playing.whatif(loaded), as_json)


def _speak_for(scenario: "Scenario") -> None:
    from rulebook.words import speak_for

    speak_for(scenario.rules.house)
    if scenario.file.fund_size:
        warn_of_face_value(scenario.rules, "fixed_amount")


def _narrate(at: datetime, phase: str, text: str) -> None:
    from rulebook.words import spoken

    say(f"{spoken(at)}  {phase:<12}  {text}")


def _print(played: "Played", as_json: bool) -> None:
    if played.warnings:
        import structlog

        from desk.hosting import logs

        logs.configure()
        for warning in played.warnings:
            structlog.get_logger("drills").warning("doubtful price", text=warning)
    if as_json:
        print_json(played.result)
    else:
        from desk.drills.showing import show

        show(played)


def _say_where(home: Path, fund: str) -> None:
    from urllib.parse import quote

    from desk.cli.hosting import USUAL_WEB_PORT
    from desk.cli.invocation import program
    from desk.hosting.ports import LOOPBACK
    from desk.hosting.server import USUAL_UI_PORT
    from workflows.protocol import default_workflow

    option = "" if home == DEFAULT_HOME else f" --home {shlex.quote(str(home))}"
    workflow = quote(default_workflow(fund, "D"), safe="")
    say("\nTo follow this default in the Temporal UI", bold=True)
    say(f"  run   {program()} serve{option}")
    say(f"  open  http://{LOOPBACK}:{USUAL_UI_PORT}/namespaces/default/workflows/{workflow}")
    say("\nTo open the desk on it, also", bold=True)
    say(f"  run   {program()} token issue operator-1 --role operator{option}")
    say(f"  open  http://{LOOPBACK}:{USUAL_WEB_PORT}/funds/{fund}/default?id=D and sign in with that token")
