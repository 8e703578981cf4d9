"""Running and cancelling in the console: a write is made once, and an answer is its text's."""

import pytest
from breaking_proxy import BreakingProxy
from console_page import ENDLESS
from playwright.sync_api import expect

PAGES = pytest.mark.parametrize("path", ["/", "/?plain"])


def nodes(console) -> int:
    return int(console.fetch("/metrics").split("\ntriskel_nodes ")[1].split()[0])


def test_cancel_stops_the_query_on_the_server(start, visit):
    console = visit(start("--timeout", "600"))
    console.write(ENDLESS)
    for cancel in [console.button("Cancel").click, lambda: console.editor.press("Escape")]:
        console.button("Run").click()
        console.await_running(1)
        cancel()
        expect(console.status).to_have_text("Cancelled")
        console.await_running(0)
    assert '{language="cypher",outcome="cancelled"} 2' in console.fetch("/metrics")


@PAGES
def test_a_double_click_or_a_held_key_writes_once(server, visit, path):
    console = visit(server, path)
    outcome = console.page.locator("main")
    console.write("CREATE (:Twice)")
    run = console.button("Run")
    console.double_click(run, lambda: expect(outcome).to_contain_text("Committed"))
    console.run("CREATE (:Once) RETURN 'held'")
    assert nodes(console) == 2

    run.focus()
    console.finish(lambda: console.page.keyboard.down("Enter"))
    run.focus()
    console.page.keyboard.down("Enter")
    console.page.keyboard.up("Enter")
    console.run("RETURN 1")
    assert nodes(console) == 3


def test_a_double_click_neither_runs_a_cancelled_query_nor_cancels_a_new_one(console):
    run, cancel = console.button("Run"), console.button("Cancel")
    console.write(ENDLESS)
    console.double_click(run, lambda: expect(cancel).to_be_visible())
    console.await_running(1)
    console.double_click(cancel, lambda: expect(run).to_be_visible())
    assert console.status.inner_text() == "Cancelled"
    console.await_running(0)
    console.button("Help").dblclick()
    expect(console.page.get_by_role("dialog", name="Keys")).to_be_visible()


@PAGES
@pytest.mark.parametrize("losses", [1, 99])
def test_a_write_whose_reply_is_lost_is_made_once_and_called_committed(server, visit, path, losses):
    with BreakingProxy(server.http) as proxy:
        console = visit(proxy, path)
        console.is_cut_off, proxy.losses = True, losses
        console.write("CREATE (:Once) RETURN 6 * 7")
        console.button("Run").click()
        expect(console.page.locator("main")).to_contain_text("Committed")
        expect(console.page.locator("td", has_text="42").first).to_be_visible()
        assert proxy.queries > 1, "the browser has not sent it again, so this shows nothing"
        assert nodes(console) == 1


@PAGES
def test_an_unknown_outcome_is_called_that(server, visit, path):
    with BreakingProxy(server.http) as proxy:
        console = visit(proxy, path)
        console.is_cut_off, proxy.losses, proxy.stays_down = True, 1, True
        console.write("CREATE (:Once)")
        console.button("Run").click()
        expect(console.status).to_contain_text("Outcome unknown")
        proxy.is_down = False
        assert nodes(console) == 1


@PAGES
def test_a_write_that_never_arrived_is_called_that(server, visit, path):
    console = visit(server, path)
    console.cut_off("query")
    console.write("CREATE (:Never)")
    console.button("Run").click()
    expect(console.page.locator("main")).to_contain_text("othing was written")
    assert nodes(console) == 0


def test_an_answer_is_always_its_texts(console):
    earlier = console.page.locator("#earlier")
    starter = console.page.get_by_role("region", name="Nodes labelled human")
    console.start(ENDLESS)
    starter.get_by_role("button", name="SPARQL").click()
    expect(console.status).to_contain_text("SPARQL · 5 rows")
    expect(earlier).to_be_hidden()
    console.await_running(0)

    console.start(ENDLESS)
    console.run("RETURN 'typed'")
    assert console.rows() == [["typed"]]
    console.tab("History").locator(".entry").last.click()
    expect(earlier).to_have_text("For an earlier text: RETURN 'typed'")
    earlier.click()
    expect(console.editor).to_have_text("RETURN 'typed'")
    expect(earlier).to_be_hidden()


def test_a_starter_waits_for_a_write_whose_outcome_stays_in_sight(console):
    held = []
    console.page.route("**/console/query", lambda request: held.append(request), times=1)
    console.write("CREATE (:human)")
    with console.page.expect_request("**/console/query"):
        console.button("Run").click()
    starter = console.page.get_by_role("region", name="Nodes labelled human")
    starter.get_by_role("button", name="Cypher").click()
    held[0].continue_()
    expect(console.status).to_contain_text("Cypher · 6 rows")
    expect(console.notices).to_contain_text("The write before this query: Committed: 1 node")
