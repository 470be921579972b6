"""The stages of the fund's last resorts. Each tool has one in the fund, and one in each default whose loss it meets."""

from typing import Any

from rulebook.fund.resorts import TOOLS
from rulebook.procedure.stages import Due, Stage, stage


def _book(fund: Any, _: Due) -> None:
    fund.answer_pending()


def _record(default: Any, due: Due) -> None:
    default.record(due)


def _named(name: str, work: Stage) -> Stage:
    def function(procedure: Any, due: Due) -> None:
        work(procedure, due)

    function.__name__ = name
    return stage(function)


BOOK_LAST_RESORT = {name: _named(tool.stage, _book) for name, tool in TOOLS.items()}
RECORD_LAST_RESORT = {name: _named(tool.record, _record) for name, tool in TOOLS.items()}
