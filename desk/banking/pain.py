"""A released file, written for the bank: ISO 20022 pain.001 for payments, pain.008 for direct debits, or CSV.

Everything comes from the file's journal entry, so the same file has the same bytes whenever it is written. A bank
knows a second copy by its message id.
"""

from dataclasses import dataclass
from typing import Literal
from xml.etree.ElementTree import Element, SubElement, indent, tostring

from desk.errors import InputError
from desk.files.writing import csv_bytes
from records.store import Records
from rulebook.fund import orders
from rulebook.fund.bank_state import Details
from rulebook.fund.orders import FileDetail, Transfer
from rulebook.fund.state import Fund
from rulebook.journal import Entry
from rulebook.money import total

Form = Literal["xml", "csv"]
PAYMENTS, DEBITS = "pain.001.001.09", "pain.008.001.08"
_MOST_TEXT = 140
_COLUMNS = ("file", "order", "direction", "day", "amount", "currency", "party", "name", "iban", "account", "aba", "bic")
_MORE_COLUMNS = ("town", "country", "mandate", "text", "house_account")


@dataclass(frozen=True)
class Released:
    """A drill's file says so in its id and on every line, in case it ever reaches a bank."""

    entry: Entry
    detail: FileDetail
    currency: str
    drill: bool

    @classmethod
    def named(cls, records: Records, fund: Fund, name: str) -> "Released":
        number = name.upper().removeprefix("FILE-")
        found = records.entries(fund.id, [int(number)]) if number.isdecimal() and len(number) < 10 else []
        if not found or found[0].kind != orders.FILE:
            raise InputError(f"No payment file {name} has been released. The list of payment orders names the files.")
        return cls(found[0], FileDetail.model_validate(found[0].detail), fund.house.currency, fund.clock.is_drill)

    @property
    def id(self) -> str:
        """The entry's hash tells it from the file of the same number in any other fund."""
        return f"{'DRILL-' * self.drill}{orders.file_id(self.entry.number)}-{self.entry.hash[:12]}"

    def text_of(self, transfer: Transfer) -> str:
        return f"{'DRILL, NOT TO BE PAID ' * self.drill}{transfer.text}"[:_MOST_TEXT]

    def written(self, form: Form) -> bytes:
        return _xml(self) if form == "xml" else _csv(self)


def _csv(file: Released) -> bytes:
    detail = file.detail
    rows = (
        (
            *(file.id, each.order, "collect" if detail.debit else "pay", detail.day, each.amount, file.currency),
            *(each.party, (own := each.account).name, own.iban, own.number, own.aba, own.bic),
            *(own.town, own.country, own.mandate, file.text_of(each), detail.house.id),
        )
        for each in detail.transfers
    )
    return csv_bytes((*_COLUMNS, *_MORE_COLUMNS), rows)


def _xml(file: Released) -> bytes:
    """The schemas fix the order of the elements."""
    detail, house = file.detail, file.detail.house
    document = Element("Document", xmlns=f"urn:iso:std:iso:20022:tech:xsd:{DEBITS if detail.debit else PAYMENTS}")
    message = _add(document, "CstmrDrctDbtInitn" if detail.debit else "CstmrCdtTrfInitn")
    header = _add(message, "GrpHdr")
    _add(header, "MsgId", file.id)
    _add(header, "CreDtTm", file.entry.at.isoformat(timespec="seconds"))
    _sums(header, detail)
    _add(header, "InitgPty/Nm", house.name)
    batch = _add(message, "PmtInf")
    _add(batch, "PmtInfId", file.id)
    _add(batch, "PmtMtd", "DD" if detail.debit else "TRF")
    _add(batch, "BtchBookg", "false")  # so that each order has a line of its own on the statement
    _sums(batch, detail)
    _add(batch, "ReqdColltnDt" if detail.debit else "ReqdExctnDt/Dt", detail.day.isoformat())
    side = "Cdtr" if detail.debit else "Dbtr"
    _holder(batch, side, house)
    _bank(batch, side, house)
    if detail.debit and house.creditor_id:
        _add(batch, "CdtrSchmeId/Id/PrvtId/Othr/Id", house.creditor_id)
    for transfer in detail.transfers:
        _transfer(batch, file, transfer)
    indent(document)
    written: bytes = tostring(document, "UTF-8", xml_declaration=True)
    return written


def _transfer(batch: Element, file: Released, transfer: Transfer) -> None:
    debit, account = file.detail.debit, transfer.account
    item = _add(batch, "DrctDbtTxInf" if debit else "CdtTrfTxInf")
    _add(item, "PmtId/EndToEndId", transfer.order)
    _add(item, "InstdAmt" if debit else "Amt/InstdAmt", f"{transfer.amount:.2f}").set("Ccy", file.currency)
    if debit and account.mandate:
        mandate = _add(item, "DrctDbtTx/MndtRltdInf")
        _add(mandate, "MndtId", account.mandate)
        if account.mandate_signed:
            _add(mandate, "DtOfSgntr", account.mandate_signed.isoformat())
    side = "Dbtr" if debit else "Cdtr"
    _bank(item, side, account)
    _holder(item, side, account)
    _add(item, "RmtInf/Ustrd", file.text_of(transfer))


def _sums(parent: Element, detail: FileDetail) -> None:
    _add(parent, "NbOfTxs", str(len(detail.transfers)))
    _add(parent, "CtrlSum", f"{total(each.amount for each in detail.transfers):.2f}")


def _holder(parent: Element, side: str, account: Details) -> None:
    _add(holder := _add(parent, side), "Nm", account.name)
    if place := {name: text for name, text in (("TwnNm", account.town), ("Ctry", account.country)) if text}:
        address = _add(holder, "PstlAdr")
        for name, text in place.items():
            _add(address, name, text)
    _add(parent, f"{side}Acct/Id/{'IBAN' if account.iban else 'Othr/Id'}", account.id)


def _bank(parent: Element, side: str, account: Details) -> None:
    bank = _add(parent, f"{side}Agt/FinInstnId")
    if account.bic:
        _add(bank, "BICFI", account.bic)
    if account.aba:
        _add(member := _add(bank, "ClrSysMmbId"), "ClrSysId/Cd", "USABA")
        _add(member, "MmbId", account.aba)
    if not (account.bic or account.aba):  # the IBAN names the bank
        _add(bank, "Othr/Id", "NOTPROVIDED")


def _add(parent: Element, path: str, text: str | None = None) -> Element:
    """A new element for each name in the path. The last one holds the text, and is returned."""
    for name in path.split("/"):
        parent = SubElement(parent, name)
    parent.text = text
    return parent
