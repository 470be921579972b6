"""The stored tables that tear-ups name by their hashes. A step reads them, so a bundle must hold them."""

from collections.abc import Iterable, Iterator

from desk.audit.bundle import POSITIONS, TABLES, Files
from desk.audit.findings import Finding
from rulebook.facts import Fact
from rulebook.fund.resort_state import TearUpDetail
from rulebook.fund.resorts.tear_up import NOT_STORED
from rulebook.journal import Entry
from rulebook.messages import Receipt
from rulebook.occ.tear_up import Terms

_NAMED_BY = {"announce-tear-up": ("series",), "tear-up": ("series", "holdings")}


def missed_by(receipts: Iterable[Receipt]) -> set[str]:
    """The hashes under which these instructions found no table. One may have been stored since."""
    refusals = (each.answer for each in receipts if each.status == "refused")
    return {why.values["sha256"] for why in refusals if isinstance(why, Fact) and why.fact == NOT_STORED}


def named_by(receipt: Receipt) -> set[str]:
    return {receipt.instruction[field] for field in _NAMED_BY.get(receipt.kind, ())} - missed_by([receipt])


def taken_out_by(charges: Iterable[Entry]) -> Iterator[tuple[Entry, TearUpDetail, str]]:
    """The tear-ups that took contracts out of a book, each with the hash of those positions."""
    for entry in charges:
        if (found := entry.detail.get("tear_up")) and (torn := TearUpDetail.model_validate(found)).taken_out:
            yield entry, torn, torn.taken_out


def check_taken_out(fund: str, charges: Iterable[Entry], files: Files) -> Iterator[Finding]:
    """The fund reads no positions file, so only the audit can see that what left the book is what was torn up."""
    for entry, torn, sha256 in taken_out_by(charges):
        if not _is_what_ended(torn, files):
            fault = f"{POSITIONS}{sha256}.csv is missing, or is not the contracts that entry {entry.number} tore up"
            yield Finding(fund, fault)


def _is_what_ended(torn: TearUpDetail, files: Files) -> bool:
    from desk.files.positions import positions_from_bytes

    name, left = f"{POSITIONS}{torn.taken_out}.csv", torn.ending.left_open
    try:
        terms, taken = (
            Terms.model_validate_json(files[f"{TABLES}{torn.series}.json"]),
            positions_from_bytes(files[name]),
        )
    except (KeyError, ValueError, ArithmeticError):
        return False
    ended = {each.id: each.quantity - left.get(each.id, 0) * (1 if each.quantity > 0 else -1) for each in terms.series}
    is_same = sorted((each.series, each.quantity) for each in taken) == sorted(
        pair for pair in ended.items() if pair[1]
    )
    return is_same and files.hashes[name] == torn.taken_out
