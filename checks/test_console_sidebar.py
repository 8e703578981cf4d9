"""The console's sidebar: its starters, the schema and the history."""

import re

import pytest
from console_page import ANNOTATED, BACHELET, TERMS
from playwright.sync_api import expect

GRAPH = "{ <a:s> a <a:C> ; <a:p> <a:o> . <a:o> <a:p> 1 }"
SOURCES = {
    "annotated RDF": ANNOTATED,
    "named graphs": f"<a:g> {GRAPH}",
    "graphs and their metadata": f"<a:g> {GRAPH} <a:h> {GRAPH} <a:g> <a:from> <a:source> .",
}


@pytest.mark.parametrize("source", ["quad model", *SOURCES])
def test_every_starter_has_an_answer(start, visit, tmp_path, source):
    (tmp_path / "data.trig").write_text(SOURCES.get(source, ""))
    console = visit(start(data=tmp_path / "data.trig" if source in SOURCES else BACHELET))
    starters = console.page.locator(".starter button")
    expect(starters.nth(14)).to_be_visible()
    for starter in starters.all():
        console.finish(starter.click)
        expect(console.status).to_contain_text(re.compile(f"{starter.inner_text()} · [1-9]"))
        expect(console.notices).to_be_empty()


@pytest.mark.parametrize("language", TERMS)
def test_a_write_shows_its_counters_and_refreshes_the_schema(server, visit, language):
    console = visit(server)
    console.page.locator(".starter").get_by_role("button", name=language).first.click()
    expect(console.editor).to_contain_text("Ada Lovelace")
    expect(console.page.locator("#size")).to_have_text("0 nodes · 0 edges")
    console.finish(console.button("Run").click)
    expect(console.notices).to_contain_text(re.compile(r"Committed: .*\d edges? created"))
    expect(console.tab("Schema")).to_contain_text("Person")
    expect(console.tab("Start")).to_contain_text("Edges of knows")


def test_history_outlasts_the_page(console):
    console.run("RETURN 'first'")
    console.run("RETURN second")
    console.page.reload()
    entries = console.tab("History").locator(".entry")
    expect(entries).to_contain_text(["RETURN secondfailed", "RETURN 'first'Cypher · 1 row"])
    entries.last.click()
    expect(console.editor).to_have_text("RETURN 'first'")
    console.button("Clear history").click()
    expect(entries).to_have_count(0)


def test_an_empty_answer_points_to_the_named_graphs(start, visit, tmp_path):
    (tmp_path / "data.trig").write_text(SOURCES["named graphs"])
    console = visit(start(data=tmp_path / "data.trig"))
    console.run("SELECT * { ?s ?p ?o }")
    expect(console.tab("Table")).to_contain_text("write GRAPH ?g")


def test_the_sidebar_recovers_from_a_failed_request(console):
    fault = console.page.locator("#schema-fault")
    console.cut_off("schema")
    console.page.reload()
    expect(fault).to_contain_text("The schema could not be read")
    console.reconnect()
    expect(console.tab("Schema")).to_contain_text("birthplace")
    expect(fault).to_be_empty()

    console.cut_off("schema")
    console.run("CREATE (:Newcomer)")
    expect(fault.get_by_role("button", name="Try again")).to_be_visible()
    console.reconnect()
    expect(console.tab("Schema")).to_contain_text("Newcomer")
    expect(fault).to_be_empty()
