"""The workflows' names, and what operators are told when one is ill or comes back."""

WORDS = {
    "workflow.default": "Default of {member}",
    "workflow.auction": "Auction of portfolio {portfolio} of {member}",
    "workflow.cooling-off": "Cooling-off period from {first_day}",
    "workflow.margin-call": "Margin call {number} on {member}",
    "kind.Fund": "The fund's workflow",
    "kind.Default": "The workflow of a default",
    "kind.Auction": "The workflow of an auction",
    "kind.CoolingOff": "The workflow of the cooling-off period",
    "kind.MarginCall": "The workflow of a margin call",
    "trouble.terminated": "was terminated",
    "trouble.failed": "has failed",
    "trouble.missing": "is missing from Temporal",
    "trouble.stuck": "is stuck",
    "trouble.temporal-behind": "is older in Temporal than in the records",
    "trouble.records-behind": "is older in the records than in Temporal",
    "trouble.edited": "was edited in the records",
    "trouble.paused": "is paused in Temporal",
    "had.paused": "was paused in Temporal",
    "had.terminated": "was terminated",
    "had.failed": "failed",
    "had.missing": "went missing from Temporal",
    "had.stuck": "was stuck",
    "notice.illness": (
        "Workflow {workflow} {trouble:=trouble}[ ({cause})], so it answers no instruction and meets no deadline. "
        "Run `backstop resume` to bring it back."
    ),
    "hindrance.unattended": (
        "Workflow {workflow} has work to do, and no worker is doing it. Start a worker with `backstop serve` or "
        "`backstop worker`, or restart one that hangs. Nothing is lost meanwhile."
    ),
    "hindrance.slow": (
        "Workflow {workflow} has been at one step for an unusually long time ({cause}). If this does not pass, restart "
        "that worker. Nothing is lost meanwhile."
    ),
    "hindrance.locked": (
        "Workflow {workflow} cannot write, because another program holds a lock on the records[ ({cause})]. "
        "End that program or its transaction, and the work goes on by itself."
    ),
    "hindrance.unwritable": (
        "The records cannot be written ({cause}), so no instruction is answered and no deadline is met. "
        "Make room on their disk, or mend their database, and the work goes on by itself."
    ),
    "hindrance.unstored": (
        "Temporal answers, but cannot use its own database ({cause}), so it takes no instruction. Its disk may be "
        "full, and its log gives the cause. Make room or mend that database, and the work goes on by itself."
    ),
    "hindrance.keyless": (
        "The records have lost the key that seals bids, so no bid can be taken or read. Copy {cause} from the home of "
        "any worker into your own, and run `backstop status`, which puts the key back."
    ),
    "notice.resumed": (
        "{of:=kind}[ ({case})] {trouble:=had}[ on {since:@}], and {by} has resumed it. "
        "Instructions that were waiting are answered as of the time when they were received. "
        "[These deadlines fell in the break, and took effect at their own times: {missed:;}. {of:=affected}]"
    ),
    "none-resumed": "No workflow of fund {fund} needs to be resumed. Nothing was changed.",
    "all-resumed": "Fund {fund} is working again. Resumed: {workflows}.",
    "only-mended": "The records of fund {fund} are mended.",
    "not-all-mended": "Fund {fund} could not be wholly mended. `backstop status --fund {fund}` shows what is wrong.",
    "resumed-and-silent": (
        "Started again, but not all heard from yet: {workflows}. Check that a worker is up, and run "
        "`backstop status --fund {fund}`. If a workflow is stuck again, the workers' log gives the cause."
    ),
    "records-edited": (
        "The records of workflow {workflow} were edited[ ({cause})], so its figures cannot be trusted. "
        "Run `backstop resume` to write them again from its steps."
    ),
    "figures-edited": "These figures were edited in the records. Run `backstop resume` to restore them",
    "mended.edited": "The records of workflow {workflow} had been edited ({what}). The edit is undone.",
    "mended.records-behind": "The records were behind Temporal's history of {workflow}, and have caught up.",
    "lost.edited": (
        "The records of workflow {workflow} were edited ({what}), and Temporal no longer has the original. "
        "Restore the records from a backup, and resume again."
    ),
    "lost.with-the-records": (
        "Tokens, webhooks, positions files and a yearly test's setup are in no history. Any that were added or revoked "
        "after the backup of the records must be added or revoked again."
    ),
    "lost.with-temporal": (
        "If Temporal lost an instruction before it was answered or archived, neither store holds it. Ask whoever has "
        "no receipt to send it again."
    ),
    "lost.instruction": "{by} was told that {kind} was stored (key {key}), but it has no receipt. Ask for it again.",
    "fell-in-break": "{what} ({at:@})",
    "affected.Fund": "A payment that could not be recorded in the break counts as missed. Record it now.",
    "affected.Default": "The committee's seats could not send advice in the break. They can until management decides.",
    "affected.Auction": (
        "Members could not bid in the break, and those who had not bid are ranked as non-bidders. "
        "Check who has bid before you propose the outcome."
    ),
    "affected.CoolingOff": "Warnings of the period's end may have come late.",
    "affected.MarginCall": "If the call was missed, the operators may have been told late.",
    "retired": "Drill {fund} is retired, and takes no more instructions.",
    "drill-retired": "Drill {fund} is retired. Its workflows close, and its records stay.",
    "live-fund-stays": "Fund {fund} is live, and only a drill can be retired.",
    "drill-not-finished": (
        "The drill is not finished: no loss is booked for {members}. Finish it, or retire it with --abandon."
    ),
}
