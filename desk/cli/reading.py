"""The options of every command that reads a table. Each settles something that a file can leave ambiguous."""

from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from desk.files import ReadOptions

DecimalOption = Annotated[
    Literal["point", "comma"] | None,
    typer.Option("--decimal", help="The decimal mark, if a file leaves it open: 1,234.50 is point, 1.234,50 comma."),
]
DatesOption = Annotated[
    Literal["dmy", "mdy"] | None,
    typer.Option("--dates", help="Day or month first, if a file leaves 03/04/2026 open."),
]
EncodingOption = Annotated[
    str | None,
    typer.Option("--encoding", metavar="NAME", help="The code page of a file that is not Unicode, such as cp1252."),
]
SheetOption = Annotated[
    str | None,
    typer.Option("--sheet", metavar="NAME", help="The sheet to read, if several in a workbook have the columns."),
]


def read_options(
    decimal: DecimalOption = None, dates: DatesOption = None, encoding: EncodingOption = None, sheet: SheetOption = None
) -> "ReadOptions":
    from desk.files import ReadOptions

    return ReadOptions(decimal=decimal, dates=dates, encoding=encoding, sheet=sheet)
