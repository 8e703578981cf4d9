"""The console's plan."""

import re

import pytest
from playwright.sync_api import expect


def milliseconds(text: str) -> float:
    number, unit = text.split()[-2:]
    return float(number) * (1000 if unit == "s" else 1)


def test_the_plan_has_estimated_and_actual_rows(console):
    console.run("SELECT ?e MATCH (?p)-[?e held]->(?o), (?p :human)")
    plan = console.tab("Plan")
    figures = plan.locator("tbody tr", has_text=re.compile("Scan|Probe")).last.locator(".number")
    expect(figures).to_have_text([re.compile(r"^\d+$"), "5", re.compile(" ms$")])
    console.finish(console.button("Explain").click)
    expect(console.status).to_contain_text("not run")
    expect(figures).to_have_text([re.compile(r"^\d+$"), "", ""])


@pytest.mark.parametrize(
    ("query", "names"),
    [
        ("MATCH (a)--(b)--(c)--(d) WHERE a.name < d.name RETURN a, b, c, d", ["a.name", "edge 1"]),
        ("MATCH (?a)-[held]->(), (?a :human) RETURN MAX(?a.born)", ["?a.born", "node 1"]),
        ("SELECT (COUNT(*) AS ?n) { ?a :father/:child [] }", [":father", "?n", "node 1"]),
        ("MATCH (a:human) SET a.seen = a.name RETURN count(*)", ["Write", "count(*)"]),
    ],
)
def test_the_steps_add_up_and_have_the_users_names(console, query, names):
    console.run(query)
    plan = console.tab("Plan")
    steps = plan.locator(".step").all_text_contents()
    assert (steps[0], steps[-1]) == ("Planning", "Writing the answer")
    text = "\n".join(steps)
    assert all(name in text for name in names) and "#" not in text, text
    assert ("?" in text) == ("?" in query), text

    times = [milliseconds(t) for t in plan.locator("tbody td:nth-child(4)").all_inner_texts() if t]
    total = milliseconds(console.status.inner_text())
    assert total == milliseconds(plan.locator("tfoot .number").inner_text())
    # Each figure is rounded to two digits.
    assert sum(times) == pytest.approx(total, rel=0.11, abs=0.005 * len(times))


def test_the_answer_stays_if_running_to_the_end_is_cancelled_or_fails(console):
    console.run("UNWIND range(1, 99999) AS a UNWIND range(1, 99999) AS b RETURN a")
    status = console.status.inner_text()
    console.tab("Plan")
    console.cut_off("query")
    console.button("Run to the end").click()
    expect(console.notices).to_contain_text("It did not get to the end")
    console.reconnect()
    console.button("Run to the end").click()
    console.await_running(1)
    console.button("Cancel").click()
    expect(console.status).to_have_text(status)
    expect(console.notices.locator(".fault")).to_have_count(0)
    assert console.rows()[0] == ["1"]
