"""The headers and words that banks put in their tables. A house adds its own bank's by saving a layout."""

import re

from desk.banking.lines import Status
from desk.files.columns import header_key


def _keys(text: str) -> tuple[str, ...]:
    return tuple(header_key(word) for word in text.split(","))


HEADERS = {
    "amount": _keys(
        "net, net amount, amount, transaction amount, amt, betrag, umsatz, bedrag, montant, importe, importo"
    ),
    "credit": _keys(
        "credit, credits, credit amount, amount credit, paid in, money in, deposit, deposits, deposit amount, inflow, "
        "credit amt, cr amount, amount in, in, incoming, receipts, deposits/credits, haben, gutschrift, crédit"
    ),
    "debit": _keys(
        "debit, debits, debit amount, amount debit, paid out, money out, withdrawal, withdrawals, withdrawal amount, "
        "outflow, debit amt, dr amount, amount out, out, outgoing, withdrawals/debits, soll, belastung, débit"
    ),
    "direction": _keys(
        "direction, credit/debit, debit/credit, cr/dr, dr/cr, d/c, c/d, credit debit indicator, CdtDbtInd, in/out, "
        "debit credit indicator, credit or debit, debit or credit, sign, s/h, soll/haben, af bij, debet/credit"
    ),
    "type": _keys("type, transaction type"),
    "status": _keys("status, state, sts, transaction status, payment status, booking status, statut, estado, stato"),
    "reference": _keys(
        "reference, bank reference, bank ref, ref, wire reference, transaction reference, transaction id, imad, "
        "AcctSvcrRef, transfer reference, reference number, bank reference number, transferwise id, "
        "transaction ref, reference no, ref no, bank ref no, fitid, uetr"
    ),
    "quoted": _keys("quoted, customer reference, payment reference, your reference"),
    "end_to_end": _keys("end to end id, end to end reference"),
    "details": _keys(
        "details, description, narrative, memo, text, remittance information, payment details, obi, notifications, "
        "transaction description, transaction details, particulars, narration, remarks, message, purpose, Ustrd, "
        "RmtInf, verwendungszweck, buchungstext, omschrijving, mededelingen, libellé, concepto, descrizione"
    ),
    "payer": _keys(
        "payer, payer name, originator, originator name, remitter, sender, name, member name, counterparty name, "
        "name/description, beneficiary/payer, debtor name, counterparty, counter party, payee, "
        "auftraggeber, naam/omschrijving"
    ),
    "member": _keys("member, member id, clearing member"),
    "currency": _keys("currency, ccy, cur, curr, currency code, ccy code, währung, waehrung, devise, munt, moneda"),
    "balance": _keys(
        "balance, running balance, running bal, ledger balance, balance after, saldo, kontostand, solde, "
        "saldo na mutatie"
    ),
    "fee": _keys("fee, fees, charges"),
    "date": _keys(
        "posting date, post date, posted date, booking date, BookgDt, completed date, date, transaction date, "
        "as of date, buchungstag, buchungsdatum, datum, fecha"
    ),
    "value_date": _keys("value date, ValDt, valutadatum, wertstellung, date de valeur, fecha valor"),
    "account": _keys("account, account number, client account, account id"),
}
"""By what the column holds. Of several headers the earliest here is read, except in those of `MANY`."""
MANY = ("direction", "status", "quoted", "details")
HARMLESS = _keys("#, no, nr, row, line, seq, bank, bank name, branch, account name, product, category, note, notes")
"""Headers of columns that never say which way money went."""

SIGNS = dict.fromkeys(
    _keys("c, cr, crd, crdt, credit, in, +, h, haben, k, kredit, bij, crédit, incoming, inflow, income"), 1
)
SIGNS |= dict.fromkeys(
    _keys("d, dr, db, dbt, dbit, debit, out, -, s, soll, debet, af, débit, outgoing, outflow, withdrawal, expense"), -1
)
IN_TYPES = {"c", "cr", "crdt", "credit", "in", "incoming", "inward", "inbound", "deposit", "received", "receipt"}
OUT_TYPES = {"d", "dr", "db", "dbit", "debit", "out", "outgoing", "outward", "outbound", "withdrawal", "sent", "fee"}
EITHER_TYPES = set(_keys("wire, transfer, trf, tfr, ach, sepa, fedwire, swift, chips, chaps, bank, book, domestic"))
"""Words of a type, such as Incoming wire. These last name only the way in which money travels."""

_STATUS_WORDS: dict[Status, str] = {
    "posted": "posted, book, booked, completed, complete, settled, cleared, executed, processed, credited, received, "
    "success, successful, succeeded, final, reconciled, acsc, accc, gebucht, umsatz gebucht",
    "pending": "pending, pdng, futr, processing, in progress, scheduled, authorised, authorized, on hold, held, "
    "uncleared, unposted, not posted, memo posted, expected, vorgemerkt, umsatz vorgemerkt, en attente, pendiente",
    "void": "declined, rejected, rjct, reverted, reversed, returned, recalled, cancelled, canceled, canc, failed, "
    "denied, void, voided, refunded, expired, deleted, storniert, abgelehnt, rejeté, rechazado",
}
STATUSES = {key: status for status, words in _STATUS_WORDS.items() for key in _keys(words)}
NO = _keys("no, n, false, f, 0")

UNDOING = re.compile(
    r"\b(?:revers(?:al|ed)|return(?:ed)?|recall(?:ed)?|rtn|sent back|chargeback|storno|rückbuchung|retour)\b", re.I
)
NOT_YET = re.compile(r"\b(?:pending|declined|rejected|failed|cancell?ed)\b", re.IGNORECASE)
_WHEN = r"(?:\W+(?:as (?:of|at)|on|for|at)\b.*|[\W\d]*)"
SUMMARIES = {
    "opening": re.compile(
        rf"(?:(?:opening|beginning|starting|previous) (?:ledger |book )?balance|(?:balance )?brought forward"
        rf"|balance b/f|anfangssaldo){_WHEN}",
        re.IGNORECASE,
    ),
    "closing": re.compile(
        rf"(?:(?:closing|ending|final) (?:ledger |book )?balance|(?:balance )?carried forward|balance c/f"
        rf"|endsaldo){_WHEN}",
        re.IGNORECASE,
    ),
    "total": re.compile(
        rf"(?:(?:grand |sub-?)?totals?(?: (?:credits?|debits?|deposits|withdrawals|amount|in|out))?|turnover|sum"
        rf"|summe){_WHEN}",
        re.IGNORECASE,
    ),
}
"""The labels of rows that carry an amount and are no payment."""
