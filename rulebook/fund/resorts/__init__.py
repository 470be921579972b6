"""The last resorts: what meets a loss that the waterfall left uncovered. No filing has their arithmetic.

A tool that serves the whole fund is one file with a `Tool`, which says who would give what, and a place in `TOOLS`.
`tool.py` does the rest for all of them. The tear-up belongs to one default, and goes through the waterfall first.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

from rulebook.approval import Figures
from rulebook.fund.books import Books
from rulebook.fund.resorts import haircut, house_pays, tear_up, voluntary
from rulebook.fund.resorts.tool import Tool, use

TOOLS: dict[str, Tool] = {tool.name: tool for tool in (voluntary.TOOL, house_pays.TOOL, haircut.TOOL)}
"""By the kind of journal entry that each makes."""
HANDLERS: dict[type, Callable[[Books, Any], Figures]] = {
    **{tool.instruction: partial(use, tool) for tool in TOOLS.values()},
    **voluntary.HANDLERS,
    **tear_up.HANDLERS,
}
