"""The five filings, each with all of its provisions."""

from rulebook.register.auction import AUCTION
from rulebook.register.charges import CHARGES
from rulebook.register.contributions import AMENDED_2019, CONTRIBUTIONS
from rulebook.register.nscc import NSCC
from rulebook.register.provision import Filing, provision

_DELETED = {
    "Rule 1019": "A specialist's duty to put orders entrusted to it ahead of its own account",
    "Advice A-2": "The orders that a specialist had to accept onto its book, with fines",
    "Advice A-13": "Engaging and disengaging automatic execution, with fines",
    "Advice D-1": "Remedies for missed orders",
    "Advice D-2": "When a floor broker or specialist was not liable",
    "Advice F-3": "Requests to mark a trade as a sold sale, with fines",
    "Advice F-7": "The size of the exchange's disseminated bid or offer",
    "Advice F-21": "Block transactions in foreign currency options",
}
_RESERVED = tuple(
    provision(f"Phlx {rule}", subject, "reserved", "Deleted and marked Reserved. It has no effect on a default.")
    for rule, subject in _DELETED.items()
)

FILINGS = (
    Filing(id="OCC Rule 1106(e)(2)", title="OTC Options Auction Procedures", provisions=AUCTION),
    Filing(id="SR-OCC-2018-008", title="OCC's Clearing Fund rules", provisions=CONTRIBUTIONS + CHARGES),
    Filing(id="SR-OCC-2019-009", title="OCC's amendments to Rules 1003 and 1006(h)", provisions=AMENDED_2019),
    Filing(id="SR-NSCC-2015-003", title="NSCC's Clearing Fund formula", provisions=NSCC),
    Filing(id="SR-Phlx-2015-35", title="Phlx's deleted options floor rules", provisions=_RESERVED),
)
