"""An independent check that every instruction has exactly one receipt.

It imports nothing of Backstop, since a fault in Backstop's reading of an inbox would hide from a check that shared it.
It reads every history, in Temporal and in the archive, and the table of receipts. It takes no encrypted payloads.
"""

import json
import zlib
from collections import Counter
from dataclasses import dataclass

from sqlalchemy import text
from temporalio.api.history.v1 import History
from temporalio.service import RPCError, RPCStatusCode


@dataclass(frozen=True)
class Ledger:
    """The ids of the messages that stand in a history, and how many receipts each id and each accepted key has."""

    signalled: set[str]
    receipts: Counter[str]
    accepted: Counter[str]

    def findings(self, acknowledged):
        """`acknowledged` are the API's answers, as JSON, including those with the status 202.

        The API itself answers a repeat whose workflow has finished. That one rests on the receipt that it repeats.
        """
        repeats = [told for told in acknowledged if told["status"] == "repeated" and told["id"] not in self.signalled]
        owed = self.signalled | {told["id"] for told in acknowledged if told not in repeats}
        counts = {f"message {id_}": self.receipts[id_] for id_ in owed | self.receipts.keys()}
        counts |= {f"key {told['key']}": self.accepted[told["key"]] for told in repeats}
        return [f"{what} has {count} receipts" for what, count in sorted(counts.items()) if count != 1]


async def read_ledger(client, engine, fund):
    """`client` is Temporal's, and `engine` is SQLAlchemy's for the records."""
    with engine.connect() as connection:
        stored = connection.execute(text("SELECT workflow, run, history FROM runs WHERE fund = :f"), {"f": fund}).all()
    histories = [History.FromString(zlib.decompress(row.history)) for row in stored if row.history]
    listed = {(run.id, run.run_id) async for run in client.list_workflows(f"WorkflowId STARTS_WITH '{fund}/'")}
    for workflow, run in listed | {(row.workflow, row.run) for row in stored}:  # either list alone can lag
        try:
            histories.append(await client.get_workflow_handle(workflow, run_id=run).fetch_history())
        except RPCError as error:
            if error.status != RPCStatusCode.NOT_FOUND:
                raise
    with engine.connect() as connection:
        signalled = {message["id"] for history in histories for message in _messages(history, connection)}
        rows = connection.execute(text("SELECT message, key, status FROM receipts WHERE fund = :f"), {"f": fund}).all()
    accepted = Counter(row.key for row in rows if row.status == "accepted")
    return Ledger(signalled, Counter(row.message for row in rows), accepted)


def _messages(history, connection):
    for event in history.events:
        signal = event.workflow_execution_signaled_event_attributes
        if signal.signal_name != "instruct":
            continue
        (payload,) = signal.input.payloads
        sent = json.loads(payload.data)
        if "parcel" in sent:  # a large message is kept in the records, under its hash
            sent = json.loads(connection.scalar(text("SELECT data FROM files WHERE sha256 = :parcel"), sent))
        yield from sent
