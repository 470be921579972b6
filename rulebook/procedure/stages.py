"""A stage is a calculation of the procedure that has a step, and so an activity, of its own.

A step that reads messages stops before a stage and says that it is due. The workflow's `run` then calls the activity
of that name, which alone can pass that point. Nothing else is read in between, so a stage finds the state that made
it due.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from rulebook.facts import Fact
from rulebook.model import Frozen


class Due(Frozen):
    """`what` is its row on the timeline, and holds whatever values the stage needs beyond the state."""

    stage: str
    what: Fact


Stage = Callable[[Any, Due], None]
"""It is given its workflow's procedure."""
STAGES: dict[str, Stage] = {}
_S = TypeVar("_S", bound=Stage)


def stage(function: _S) -> _S:
    """The function's name is its activity's, and is stored in histories, so it can never change."""
    STAGES[function.__name__] = function
    return function
