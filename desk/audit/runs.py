"""A bundle's runs. Memory holds an outline of each, and its history is fetched when it is needed."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

from google.protobuf.json_format import ParseError
from temporalio.api.history.v1 import History

from desk.audit.bundle import HISTORIES, Bundle
from desk.audit.findings import Finding
from desk.audit.histories import RunHistory, payloads_in
from desk.audit.scratch import Spool
from rulebook.procedure.arrivals import Resumption
from workflows.first_release.upgrade import is_old


@dataclass(frozen=True, slots=True)
class Outline:
    """`is_old` marks a run of the first release. `ending` is how it ended, such as `terminated`, if it has."""

    id: str
    workflow: str
    type: str
    began: datetime
    is_old: bool
    is_continued: bool
    was_reset: bool
    resumption: Resumption | None
    ending: str | None

    @classmethod
    def of(cls, run: RunHistory) -> "Outline":
        origin = is_old(run.inbox), run.is_continued, bool(run.reset_at), run.resumption
        return cls(run.id, run.workflow, run.type, run.began, *origin, run.ending)

    @property
    def follows_a_break(self) -> bool:
        return bool(self.was_reset or self.resumption)


class Runs:
    def __init__(self, spool: Spool) -> None:
        self.outlines: dict[str, Outline] = {}
        self._histories = spool

    def read(self, bundle: Bundle, remarks: list[Finding]) -> Iterator[Finding]:
        limits = bundle.files.limits
        for name, data in bundle.under(HISTORIES):
            try:
                history, unfinished = RunHistory.parse(data)
                for payload in payloads_in(history) if len(data) > limits.piece_values else ():
                    limits.checked(f"a payload in {name}", payload.data)
                outline = Outline.of(RunHistory(history.events))
            except (ParseError, ValueError, TypeError, RecursionError) as error:
                yield Finding(name, f"it is no Temporal history: {str(error)[:200]}")
                continue
            if self.outlines.setdefault(outline.id, outline) is not outline:
                yield Finding(name, f"run {outline.id} is in the bundle twice")
            if unfinished:
                what = "from here its history holds only an unfinished task, which is no evidence and was left out"
                remarks.append(Finding(outline.workflow, what, len(history.events) + 1))
            self._histories[outline.id] = history.SerializeToString()

    def history(self, run: str) -> RunHistory:
        return RunHistory(History.FromString(self._histories[run]).events)

    def __iter__(self) -> Iterator[RunHistory]:
        return map(self.history, self.outlines)
