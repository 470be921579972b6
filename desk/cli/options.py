"""Options that many commands share."""

from pathlib import Path
from typing import Annotated

import typer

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
    typer.Option("--by", metavar="NAME", envvar="BACKSTOP_USER", help="Who sends this. By default, your login name."),
]
KeyOption = Annotated[
    str | None,
    typer.Option("--key", metavar="KEY", help="A business key. Needed only to do the very same thing a second time."),
]
