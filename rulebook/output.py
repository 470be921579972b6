"""What a step leaves for the records."""

from pydantic import Field

from rulebook.approval import ProposalRecord
from rulebook.journal import Entry
from rulebook.messages import Receipt
from rulebook.model import Frozen
from rulebook.notices import NoticeSet


class Output(Frozen):
    entries: tuple[Entry, ...] = ()
    notice_sets: tuple[NoticeSet, ...] = Field((), alias="circulars")
    receipts: tuple[Receipt, ...] = ()
    proposals: tuple[ProposalRecord, ...] = ()
