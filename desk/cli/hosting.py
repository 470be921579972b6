"""Commands that run Backstop's own processes."""

import socket
from typing import Annotated

import typer

from desk.cli.options import DEFAULT_HOME, HomeOption
from desk.console.output import say, warn

app = typer.Typer()
USUAL_WEB_PORT = 8000
PortOption = Annotated[
    int | None,
    typer.Option(
        metavar="N", min=1, max=65535, help="The port of the pages and the API. By default 8000, or a free port."
    ),
]
HostOption = Annotated[
    str, typer.Option(metavar="ADDRESS", help="The address to listen on. Beyond loopback, use a TLS proxy.")
]


@app.command()
def serve(
    home: HomeOption = DEFAULT_HOME,
    port: PortOption = None,
    host: HostOption = "127.0.0.1",
    temporal_port: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=65535, help="By default 7233, or a free port.")
    ] = None,
    ui_port: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=65535, help="The Temporal UI's port. By default 8233, or a free port."),
    ] = None,
) -> None:
    """Run the desk, the API, a worker and a Temporal server.

    They listen on loopback and keep their state in the home. If Temporal's settings name a cluster, that is used
    and nothing is embedded. Stop with Ctrl-C; nothing is lost.
    """
    import asyncio

    from desk.drills.exercises.chores import keep_exercising
    from desk.hosting import logs
    from desk.hosting.home import Home
    from desk.hosting.server import served
    from desk.hosting.serving import work_until_stopped
    from desk.hosting.web_key import WebKey
    from desk.web.app import create_app
    from desk.web.listening import listening, url_of

    logs.configure()
    with (
        Home(home).records(create=True) as records,
        _bind(host, port) as bound,
        served(Home(home), temporal_port, ui_port) as server,
    ):

        def ready() -> None:
            say(f"Backstop is serving {home}. Stop it with Ctrl-C.", bold=True)
            say(f"  Desk and API {url_of(bound)}  (sign in with a token from `backstop token issue`)")
            say(f"  Temporal     {server.address}")
            if server.ui:
                say(f"  Temporal UI  {server.ui}")

        pages = listening(create_app(records, lambda: server, web_key=WebKey(Home(home))), bound)
        asyncio.run(work_until_stopped(server, records, ready, pages, keep_exercising))


@app.command()
def web(home: HomeOption = DEFAULT_HOME, port: PortOption = None, host: HostOption = "127.0.0.1") -> None:
    """Run the desk, the portal and the API alone.

    They use the cluster that Temporal's settings name, or else the home's embedded server. While that is down they
    show the records, and refuse instructions.
    """
    import asyncio

    from desk.hosting import logs
    from desk.hosting.home import Home
    from desk.hosting.keys import check_can_read
    from desk.hosting.server import find
    from desk.hosting.serving import answer_until_stopped
    from desk.hosting.web_key import WebKey
    from desk.web.app import create_app
    from desk.web.listening import listening, url_of
    from desk.web.monitoring import with_watchdog

    logs.configure()
    with Home(home).records(create=True) as records, _bind(host, port) as bound:
        check_can_read(records)
        application = create_app(records, lambda: find(Home(home)), web_key=WebKey(Home(home)))
        pages = with_watchdog(application.state.site, listening(application, bound))
        asyncio.run(answer_until_stopped(pages, lambda: say(f"The desk and the API are at {url_of(bound)}.")))


@app.command()
def worker(
    home: HomeOption = DEFAULT_HOME,
    port: Annotated[
        int | None, typer.Option(metavar="N", min=1, max=65535, help="Serve /healthz and /metrics here, with no token.")
    ] = None,
    host: Annotated[str, typer.Option(metavar="ADDRESS", help="Where those listen.")] = "127.0.0.1",
) -> None:
    """Run a worker against a server that is already up.

    That is the cluster that Temporal's settings name, or else the home's embedded server.
    """
    import asyncio

    from desk.drills.exercises.chores import keep_exercising
    from desk.hosting import logs
    from desk.hosting.home import Home
    from desk.hosting.server import find
    from desk.hosting.serving import work_until_stopped

    logs.configure()
    server = find(Home(home))
    with Home(home).records(create=True) as records:
        probes = None
        if port:
            from desk.web.listening import bind, listening
            from desk.web.monitoring import probe_app
            from desk.web.site import Site

            probes = listening(probe_app(Site(records, lambda: server)), bind(host, port))
        running = f"A worker is running against {server.address}."
        asyncio.run(work_until_stopped(server, records, lambda: say(running), probes, keep_exercising))


def _bind(host: str, port: int | None) -> socket.socket:
    from ipaddress import ip_address

    from desk.web.listening import bind

    bound = bind(host, port or USUAL_WEB_PORT, or_any=port is None)
    if not ip_address(bound.getsockname()[0]).is_loopback:
        warn("The desk is listening beyond loopback, in plain HTTP. Let it be reached only through a TLS proxy.")
    return bound
