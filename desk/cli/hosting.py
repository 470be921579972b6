"""Commands that run Backstop's own processes."""

from typing import Annotated

import typer

from desk.cli.options import DEFAULT_HOME, HomeOption
from desk.cli.output import say

app = typer.Typer()


@app.command()
def serve(
    home: HomeOption = DEFAULT_HOME,
    temporal_port: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=65535, help="By default 7233, or a free port.")
    ] = None,
    ui_port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="The Temporal UI's. By default 8233, or a free port."),
    ] = None,
) -> None:
    """Run the embedded Temporal server, its UI and a worker.

    They listen on loopback and keep their state in the home. If Temporal's settings name a cluster, that is used
    and nothing is embedded. Stop with Ctrl-C; nothing is lost.
    """
    import asyncio

    from desk.hosting import logs
    from desk.hosting.home import Home
    from desk.hosting.server import served
    from desk.hosting.serving import work_until_stopped

    logs.configure()
    with Home(home).records(create=True) as records, served(Home(home), temporal_port, ui_port) as server:

        def ready() -> None:
            say(f"Backstop is serving {home}. Stop it with Ctrl-C.", bold=True)
            say(f"  Temporal     {server.address}")
            if server.ui:
                say(f"  Temporal UI  {server.ui}")

        asyncio.run(work_until_stopped(server, records, ready))


@app.command()
def worker(home: HomeOption = DEFAULT_HOME) -> None:
    """Run a worker against a server that is already up.

    That is the cluster that Temporal's settings name, or else the home's embedded server.
    """
    import asyncio

    from desk.hosting import logs
    from desk.hosting.home import Home
    from desk.hosting.server import find
    from desk.hosting.serving import work_until_stopped

    logs.configure()
    server = find(Home(home))
    with Home(home).records(create=True) as records:
        asyncio.run(work_until_stopped(server, records, lambda: say(f"A worker is running against {server.address}.")))
