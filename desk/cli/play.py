"""The command that lets one person play a default, with everyone else simulated."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from desk.cli.hosting import USUAL_WEB_PORT, PortOption
from desk.cli.reading import reads_tables
from desk.console.output import say
from desk.errors import InputError

if TYPE_CHECKING:
    from desk.drills.exercises.briefs import Premise
    from desk.files import ReadOptions

app = typer.Typer()


@app.command()
@reads_tables(dates=False)
def play(
    options: "ReadOptions",
    scenario: Annotated[
        Path | None, typer.Argument(metavar="[SCENARIO]", help="A scenario file. By default, a made-up house.")
    ] = None,
    catastrophe: Annotated[
        bool, typer.Option("--catastrophe", help="Play a made-up default that is too large for the fund.")
    ] = False,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Print the link, and do not open it.")] = False,
    port: PortOption = None,
    home: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Keep the drill here, and go on with it the next time.")
    ] = None,
    seed: Annotated[int, typer.Option(metavar="N", help="Decides what the simulated people do.")] = 1,
) -> None:
    """Play a default in your browser, as the operator.

    It starts everything, on loopback only. The other people are simulated, and you can take any of their seats. The
    same seed and the same choices give the same figures. Stop with Ctrl-C.
    """
    import asyncio
    from collections.abc import AsyncIterator
    from contextlib import asynccontextmanager

    from desk.drills.exercises.catastrophe import premise as too_large
    from desk.drills.playing import PATIENCE_SECONDS
    from desk.drills.venue import home_or_throwaway
    from desk.hosting import logs
    from desk.hosting.ports import LOOPBACK, free_port
    from desk.hosting.server import served
    from desk.web.listening import bind, listening, url_of

    if catastrophe and scenario:
        raise InputError("Give a scenario or --catastrophe, but not both.")
    premise = too_large(seed) if catastrophe else _premise(scenario, options)
    logs.configure("error")
    with (
        bind(LOOPBACK, port or USUAL_WEB_PORT, or_any=port is None) as bound,
        home_or_throwaway(home) as place,
        # Not the usual ports, where a command that was meant for a real home might look for its server.
        served(place, free_port(), free_port()) as server,
        place.records(create=True) as records,
    ):
        from desk.drills.exercises.play import Play
        from desk.hosting.serving import work_until_stopped
        from desk.web.app import create_app

        game, link = Play(records, premise, seed), f"{url_of(bound)}/"
        goes_on = game.resume()
        application = create_app(records, lambda: server, PATIENCE_SECONDS, game)

        @asynccontextmanager
        async def pages() -> AsyncIterator[None]:
            if not goes_on:
                await game.start(await application.state.site.gateway())
            async with listening(application, bound):
                yield

        def ready() -> None:
            say(f"DRILL: play a default at {link}", bold=True)
            say("You are the operator, and the others are simulated. The line at the top of each page says what to do.")
            if goes_on:
                say(f"The drill {game.current} goes on where you left it. For a fresh one, press Start again.")
            say(f"Stop with Ctrl-C. {f'The drills stay in {home}.' if home else 'Nothing is kept.'}")
            if not no_browser:
                _open(link)

        asyncio.run(work_until_stopped(server, records, ready, pages()))


def _premise(scenario: Path | None, options: "ReadOptions") -> "Premise":
    from desk.drills import playing
    from desk.drills.exercises import briefs, made_up
    from desk.drills.scenario import load_scenario

    if scenario is None:
        return made_up.premise()
    loaded = load_scenario(scenario, options)
    playing.whatif(loaded)  # some wrong input shows only in play
    return briefs.premise_of(loaded)


def _open(link: str) -> None:
    """In a thread, because some browsers keep their caller waiting, and this process must answer them."""
    import os
    import sys
    import threading
    import webbrowser

    # With no display, Python would start a text browser in this very terminal.
    if sys.platform != "linux" or {"DISPLAY", "WAYLAND_DISPLAY", "BROWSER"} & set(os.environ):
        threading.Thread(target=webbrowser.open, args=(link,), daemon=True).start()
