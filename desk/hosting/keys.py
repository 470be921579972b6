"""Making sure that every process holds the keys that its records' histories are encrypted with.

A workflow refuses a signal that it cannot read. That is right for a stranger's, but a worker that merely lacks a key
would refuse a good bid. So workers note their keys' ids in the records, and the two cases can be told apart.
"""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from temporalio.api.common.v1 import Payload
from temporalio.worker import WorkflowInstance, WorkflowInstanceDetails, WorkflowRunner
from temporalio.worker.workflow_sandbox import SandboxedWorkflowRunner

from desk.errors import Unreachable
from workflows.converter import unpacked
from workflows.encryption import ENCRYPTED, KEYS, Encryption, MalformedKeys, configured_keys, is_encrypted

if TYPE_CHECKING:  # verifying a bundle needs no database, and need not load SQLAlchemy
    from records.store import Records


class WrongKeys(Unreachable):
    """To whoever runs the process it is wrong input. To a caller over HTTP it is an outage."""

    exit_status = 2


def held_keys() -> dict[str, bytes]:
    try:
        return configured_keys()
    except MalformedKeys as error:
        raise WrongKeys(str(error)) from None


def check_can_read(records: "Records", held: Collection[str] | None = None) -> set[str]:
    """Returns the ids of the records' keys."""
    from records.keys import key_ids

    noted = key_ids(records.engine)
    if missing := sorted(noted.difference(held_keys() if held is None else held)):
        raise WrongKeys(
            f"{KEYS} lacks the key with the id {', '.join(missing)}, which these records' histories are encrypted "
            "with. Nothing is lost: add it and start again."
        )
    return noted


def check_can_send(records: "Records") -> None:
    noted, first = check_can_read(records), next(iter(held_keys()), None)
    if first and first not in noted:
        raise WrongKeys(f"No worker has held the first key in {KEYS} (id {first}). Start the workers with it first.")


def adopt_keys(records: "Records") -> None:
    """A worker does this before it takes any task."""
    from records.keys import note_keys

    note_keys(records.engine, held_keys().keys() - check_can_read(records))


def opener(records: "Records") -> Callable[[Payload], Payload]:
    """Decrypts, unpacks and unseals a payload of a history. What no key of these records opens is left as it is."""
    keys = held_keys()

    def opened(payload: Payload) -> Payload:
        if is_encrypted(payload) and is_encrypted(payload := Encryption(keys).decrypted(payload)):
            check_can_read(records, keys)
        payload = unpacked(payload)
        return Payload(metadata=payload.metadata, data=records.seals.opened(payload.data))

    return opened


@dataclass(frozen=True)
class KeyedRunner(WorkflowRunner):
    """Fails a task that needs a key which another worker has brought in since this one started."""

    records: "Records"
    held: Collection[str] = field(default_factory=lambda: frozenset(held_keys()))
    inner: WorkflowRunner = field(default_factory=SandboxedWorkflowRunner)

    def prepare_workflow(self, defn: Any) -> None:
        self.inner.prepare_workflow(defn)

    def set_worker_level_failure_exception_types(self, types: Any) -> None:
        self.inner.set_worker_level_failure_exception_types(types)

    def create_instance(self, det: WorkflowInstanceDetails) -> WorkflowInstance:
        instance = self.inner.create_instance(det)
        activate = instance.activate

        def checked(act: Any) -> Any:
            # The codec has had its turn, so whatever is still encrypted, at any depth, is what it could not open.
            if ENCRYPTED in act.SerializeToString() and not act.jobs[0].HasField("remove_from_cache"):
                check_can_read(self.records, self.held)
            return activate(act)

        instance.activate = checked  # type: ignore[method-assign]
        return instance
