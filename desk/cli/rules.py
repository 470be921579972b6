"""The rule register, and the options that choose the rules for any command."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer()

EditionOption = Annotated[
    str | None,
    typer.Option("--edition", metavar="NAME", help="The edition of OCC's rules: occ-2019 (the default) or occ-2018."),
]
ParametersOption = Annotated[
    Path | None,
    typer.Option("--parameters", metavar="FILE", help="A JSON or TOML file that changes the edition's parameters."),
]
