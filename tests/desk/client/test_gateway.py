from rulebook import instructions as i


async def test_an_id_in_the_wrong_case_is_refused_with_a_suggestion_by_any_workflow(fund):
    await fund.open_auction()
    refusals = [
        await fund.send(i.RecordPayment(member="a", amount=1)),
        await fund.send(i.Advise(default="D", member="b", text="Sell")),
        await fund.bid("c", ("10", -40)),
        await fund.send(i.RecordMargin(default="d", amount=1)),
    ]
    assert [(each.status, each.text[-17:]) for each in refusals] == [
        ("refused", f"(did you mean {x}?)") for x in "ABCD"
    ]
    assert "did you mean" not in (await fund.send(i.RecordPayment(member="Q", amount=1))).text


async def test_a_worker_in_this_process_hands_over_the_receipt_that_it_stored(fund, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(fund.records, "receipts_for", lambda _: [])
        handed = await fund.send(i.ReportDefault(member="D"))
    assert fund.records.receipts_for([handed.id]) == [handed]
    assert handed.answer.text == fund.records.receipts_for([handed.id])[0].text
    assert not fund.records.watchers
