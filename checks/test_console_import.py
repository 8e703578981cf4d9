"""Importing files in the console: dropping them, their preview, progress and outcome."""

import json
from pathlib import Path

from console_page import BACHELET, ENDLESS, SCRIPT, Console
from playwright.sync_api import Locator, expect

PEOPLE = "id;name;born;height\nada;Ada;10.12.1815;1,65\nmary;Mary;26.12.1780;\n"
KNOWS = "source,target,since\nada,mary,1834\n"


def card(console: Console, name: str) -> Locator:
    return console.page.get_by_role("region", name=name, exact=True)


def outcome(console: Console) -> Locator:
    return console.page.locator("#import-outcome")


def begin(console: Console) -> None:
    console.page.locator("#import-start").click()


def test_dropped_tables_are_previewed_and_imported(server, visit, tmp_path):
    console = visit(server)
    expect(console.tab("Start")).to_contain_text("drop them on this page")
    odd = 'a="b", é.csv'
    (tmp_path / "folder").mkdir()
    console.drop(tmp_path, {odd: PEOPLE, "knows.csv": KNOWS, "more.ttl": "[] a [] ."}, "folder")
    expect(console.page.locator("#import-left")).to_contain_text("drop its files: folder")
    people, knows = card(console, odd), card(console, "knows.csv")
    expect(people.locator("th small")).to_have_text(["id · string", "string", "date", "float"])
    expect(people.locator("td")).to_contain_text(["ada", "Ada", "1815-12-10", "1.65"])
    expect(knows.locator(".badge")).to_have_text("Table of edges")
    expect(card(console, "more.ttl").locator(".badge")).to_have_text("Turtle")
    console.button("Remove more.ttl").click()
    people.get_by_label("Label").fill("Person")
    knows.get_by_label("Type").fill("KNOWS")
    begin(console)
    expect(outcome(console)).to_contain_text("holds 2 nodes, 1 edge, 2 labels")
    console.button("Done").click()
    expect(console.page.locator("#size")).to_have_text("2 nodes · 1 edge")
    console.run("MATCH (a:Person)-[k:KNOWS]->(b:Person) RETURN a.height, k.since, b.name")
    assert console.rows() == [["1.65", "1834", "Mary"]]


def test_a_table_that_does_not_explain_itself_is_settled_in_the_dialog(server, visit):
    console = visit(server)
    console.button("Import").click()
    text = f"day,code,{SCRIPT}\n03/04/2020,x,{SCRIPT}\n05/04/2020,,y\n"
    with console.page.expect_file_chooser() as chooser:
        console.page.locator("#import-choose").click()
    chooser.value.set_files({"name": "days.csv", "mimeType": "text/csv", "buffer": text.encode()})
    expect(outcome(console)).to_contain_text("days.csv:1: cannot tell nodes from edges")
    expect(console.page.locator("#import-start")).to_be_disabled()
    days, flags = card(console, "days.csv"), console.page.get_by_label("Flags")
    days.get_by_label("Read as").select_option("Nodes")
    expect(days.locator(".badge")).to_have_text("Table of nodes")
    flags.fill("--date-ordr dmy")
    expect(outcome(console)).to_contain_text("did you mean date-order?")
    flags.fill("--id 'code' --date-order=dmy")
    expect(days.locator("td")).to_have_text(["2020-04-03", "x", SCRIPT])
    expect(days.locator(".fault")).to_contain_text("line 3: the id in cell 2 is empty")
    begin(console)
    expect(outcome(console)).to_contain_text("Nothing was imported: days.csv:3:")
    console.page.get_by_label("Skip bad records").check()
    begin(console)
    expect(outcome(console)).to_contain_text("holds 1 node,")
    with console.page.expect_download() as download:
        console.button("Download the skipped records").click()
    assert json.loads(Path(download.value.path()).read_text())["record"] == "05/04/2020,,y"


def test_an_upload_shows_its_progress_and_either_phase_can_be_cancelled(console, tmp_path):
    status, cancel = console.page.locator("#import-status"), console.page.locator("#import-cancel")
    console.drop(tmp_path, {"long.cypher": f"CREATE (); {ENDLESS};" + " " * 500_000})
    expect(console.page.locator("#import-start")).to_be_enabled()
    network = console.page.context.new_cdp_session(console.page)
    network.send("Network.enable")
    for speed, doing in [(20_000, "kB of 500 kB"), (-1, "Running statements")]:
        limits = {"offline": False, "latency": 0, "downloadThroughput": -1}
        network.send("Network.emulateNetworkConditions", limits | {"uploadThroughput": speed})
        begin(console)
        expect(status).to_contain_text(doing)
        console.page.keyboard.press("Escape")
        cancel.click()
        expect(outcome(console)).to_have_text("Cancelled. Nothing was imported.")
        console.await_running(0)
    console.button("Close").click()
    console.run("MATCH (n) RETURN count(n)")
    assert console.rows() == [["8"]]


def test_a_broken_connection_leaves_the_outcome_unknown(start, visit, tmp_path):
    server = start()
    console = visit(server)
    console.is_cut_off = True
    console.drop(tmp_path, {"long.cypher": ENDLESS})
    begin(console)
    expect(console.page.locator("#import-status")).to_contain_text("Running statements")
    server.process.terminate()
    expect(outcome(console)).to_contain_text("may or may not have been committed")


def test_files_over_the_limit_are_not_sent(start, visit, tmp_path):
    console = visit(start("--max-upload", "2MB", data=BACHELET))
    rows = "".join(f"n{n},{n}\n" for n in range(200_000))
    console.drop(tmp_path, {"large.csv": "id,n\n" + rows})
    expect(card(console, "large.csv")).to_contain_text("later rows may change a column's type")
    expect(outcome(console)).to_contain_text("over the server's limit of 2.0 MB")
    expect(console.page.locator("#import-start")).to_be_disabled()
