"""What a step leaves for the records."""

from rulebook.approval import ProposalRecord
from rulebook.journal import Entry
from rulebook.messages import Receipt
from rulebook.model import Frozen
from rulebook.notices import Circular


class Trail(Frozen):
    entries: tuple[Entry, ...] = ()
    circulars: tuple[Circular, ...] = ()
    receipts: tuple[Receipt, ...] = ()
    proposals: tuple[ProposalRecord, ...] = ()
