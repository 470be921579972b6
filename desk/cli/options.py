"""Options that many commands share."""

import inspect
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

import typer

Command = Callable[..., None]

DEFAULT_HOME = Path(".backstop")
HomeOption = Annotated[
    Path,
    typer.Option("--home", metavar="DIR", envvar="BACKSTOP_HOME", help="The folder of the records and the server."),
]
FundOption = Annotated[
    str | None,
    typer.Option("--fund", metavar="ID", envvar="BACKSTOP_FUND", help="Needed only where there is more than one."),
]
ByOption = Annotated[
    str | None,
    typer.Option(
        "--by",
        metavar="NAME",
        envvar="BACKSTOP_USER",
        help="Who sends this. By default, your key's signer, or your login name.",
    ),
]
KeyOption = Annotated[
    str | None,
    typer.Option("--key", metavar="KEY", help="A name for this instruction. Give a new one to repeat it on purpose."),
]


def offering(wrapper: Command, options: Mapping[str, tuple[Any, Any]], in_place_of: str) -> Command:
    """Show Typer some options, each an annotation and a default, in place of the parameter that is made from them.

    Typer learns a command's options from its signature, and has no other way to share a set of them.
    """
    parameters = [each for each in inspect.signature(wrapper).parameters.values() if each.name != in_place_of]
    parameters += [
        inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
        for name, (annotation, default) in options.items()
    ]
    setattr(wrapper, "__signature__", inspect.Signature(parameters))  # noqa: B010
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper
