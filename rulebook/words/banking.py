"""Bank details, payment orders and their files, direct debits and value dates."""

WORDS = {
    # Bank details.
    "no-iban": "{typed} is no IBAN, which begins with its country's two letters and two check digits",
    "iban-length": "the IBAN {typed} has {found} characters, and one of that country has {length}; check it",
    "iban-check-digits": "the check digits of the IBAN {typed} do not fit the rest of it; check it for a slip",
    "no-aba": "{typed} is no ABA routing number, which has nine digits and ends in a check digit; check it for a slip",
    "no-bic": "{typed} is no BIC, which has 8 or 11 letters and digits, with its country in fifth and sixth place",
    "no-account-number": "{typed} is no account number, which has at most 34 letters and digits",
    "no-country": "{typed} is no country code; give two letters, such as CH",
    "too-long-for-a-bank": "“{typed}” is longer than the {most} characters that a payment file can carry",
    "account-unclear": "give either an IBAN, or an account number with its bank's ABA routing number or BIC",
    "account-shared": "This account is already on record for {payees}. Check that it belongs to this payee too.",
    "bank-account": "{name}[, IBAN {iban}][, account {number}][, ABA {aba}][, BIC {bic}]",
    "bank-account-ending": "the account of {name} that ends in {ending}",
    "title.bank-details": "Set the bank details of {payee}",
    "title.house-bank": "Set the house's own account for payment files",
    "label.bank-account": "Account",
    "label.holder-town": "Town",
    "label.holder-country": "Country",
    "label.account-until-now": "Account until now",
    "label.mandate": "Mandate",
    "label.mandate-signed": "Mandate signed on",
    "label.creditor-id": "Id for direct debits",
    "notice.bank-details": (
        "From now on, the house pays [{payee:-}you, and debits your overdue calls,][the surplus of {payee}] through "
        "{account}. If you did not ask for this, tell the house at once."
    ),
    # Files.
    "no-such-order": "there is no order or file {order}; the list of payment orders gives their ids",
    "order-stands": "order {order} {status:=order-status}[ (its file is {file})][ (see entry {entry})]",
    "order-status.due": "has not been sent",
    "order-status.sent": "has been sent already",
    "order-status.settled": "is settled already",
    "order-status.returned": "was returned, and a new order has taken its place",
    "order-status.cancelled": "was cancelled when its entry was reversed",
    "no-bank-details": "no bank details are on record for {payee}, so set those first",
    "no-house-bank": "the house's own account for payment files is not on record, so set that first",
    "why.winner": "The winning bid of {member} for {portfolio} of {default}, round {round}",
    "winner-not-settled": "{member} is paid only once its settlement is recorded",
    "proceeds-differ": "The auction proceeds that are booked for {default} so far, less its winners' parts",
    "why.overdue": "Overdue calls",
    "nothing-overdue": "{member} has no overdue call",
    "no-debit-of-defaulter": "{member} is suspended, so what it owes is dealt with in its default",
    "debit-at-the-bank": "{member} is being debited by {order}, which must first be settled or returned",
    "nothing-to-debit": "no member can be debited now; the list of payment orders says why",
    "not-debited": "This file leaves out overdue calls of {members}. The list of payment orders says why.",
    "details-changed-lately": (
        "The bank details of {payees} changed in the last {days} days. Confirm the change with someone you know there."
    ),
    "details-predate-default": (
        "The bank details of {payees} are from before the default. Check who is now entitled to the money."
    ),
    "deposit-not-all-cash": (
        "Part of the deposit of {payees} was not in cash. Check that this does not pay for assets that go back in kind."
    ),
    "entry.payment-file": "{file}: [{debit:-}payments][{debit:?}direct debits] of {amount:$}, {count} in all",
    "title.payment-file": "Release a file of [{debit:-}payments][{debit:?}direct debits] of {amount:$}, {count} in all",
    "label.warning-number": "Warning {number}",
    "label.house-account": "The house's account",
    "label.transfer": "{party}[ ({orders})]: {account}",
    "notice.order-sent": "The house is ordering its bank to pay {amount:$} to {account}. It will quote {orders:,}.",
    "notice.debit-sent": (
        "The house is collecting your overdue {amount:$} from {account} under Rule 1005(c), as {orders:,}. "
        "Do not pay it a second time."
    ),
    # What the bank did.
    "not-the-orders-amount": "{order} is for {amount:$}, and not {given:$}; ask the bank about the difference",
    "debit-not-booked": "the money of {order} is not booked; record it as a payment by {member}, and name that debit",
    "no-such-debit": "no debit {order} is at the bank; if one was collected and came back, reverse its payment",
    "file-is-answered": "every order in {file} is settled or returned already",
    "debit-stays-settled": "a debit cannot be opened again; if its money came back, reverse the member's payment",
    "order-in-no-file": "{order} was in no payment file. Check that {party} was paid in another way.",
    "not-that-debit": "No debit {order} of {amount:$} is at the bank for {member}, so this payment closes none.",
    "order-to": "{order} to {party}, {status}",
    "order-settled": "{order}, of {amount:$} for {parties}, is settled.",
    "entry.order-settled": "The bank settled {order}, of {amount:$}[: {reference}]",
    "entry.order-returned": "The bank returned {order}, of {amount:$}: {reason}",
    "title.return-order": "Record that {order}, of {amount:$}, came back unpaid",
    "label.order": "{order}, for {party}",
    "paid-again": "The money falls due again. Approve only if the bank has confirmed that the payee does not have it.",
    "notice.order-returned": (
        "The house's payment of {amount:$} did not reach you, and is still owed to you. "
        "Check with the house that it has your bank details right."
    ),
    "notice.debit-returned": (
        "The house's debit of {amount:$} from your account was not made.[ {overdue:$} is still overdue. Pay it now.]"
    ),
    "notice.debit-failed": (
        "The debit of {member} failed, and {overdue:$} is still overdue. You can debit it again. "
        "Rule 1005(c) also allows its suspension, for which you must report a default."
    ),
    "orders-have-gone": (
        "the bank already has {orders} of entry {entry}; have it cancel the orders or bring the money back, record "
        "each as returned, and then reverse the entry"
    ),
    "label.orders-cancelled": "Payment orders that are cancelled",
    # Payments that come in.
    "notice.payment-booked": (
        "Your payment of {amount:$} is booked, as journal entry {entry}."
        "[ It reached the bank in time for the deadline of {in_time:@}, so the notice that you missed it is withdrawn"
        " for this amount.] [You still owe {owed:$} on your calls.][{owed:-}You owe nothing on your calls.]"
    ),
    "notice.debit-withdrawn": (
        "{member} no longer owes {amount:$} that was overdue, so the instruction to debit that is withdrawn."
        "[ {overdue:$} is still overdue, and only that may be debited.]"
        "[ {order} is already at the bank. Ask the bank to cancel it, and then record it as returned. If it was that"
        " debit which brought the money, record it as settled.]"
    ),
    "alert-withdrawn": "No longer stands: {text}",
    "paid-in-time": "Margin call {number} was paid in time, as the bank's record shows",
    "notice.suspension-withdrawn": (
        "{member} paid margin call {number} in time, as the bank's record shows. So {proposal} is withdrawn."
    ),
}
