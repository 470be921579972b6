"""`backstop margin-call`: calls for intraday margin or a required deposit."""

import typer

from desk.cli.derived import derive

app = typer.Typer(help="Call for intraday margin or a deposit, due in an hour.", no_args_is_help=True)

derive(app, "issue MEMBER AMOUNT", "upkeep.IssueMarginCall")
derive(app, "pay CALL AMOUNT", "upkeep.PayMarginCall")
derive(app, "cancel CALL", "upkeep.CancelMarginCall")
