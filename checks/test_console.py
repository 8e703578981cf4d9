"""The console in a browser. Each test also fails on a breach of its content security policy."""

import json
import os
import re

import pytest
from console_page import BACHELET
from playwright.sync_api import expect

TERMS = {
    "DGQL": "SELECT ?p, ?o MATCH (?p {name: 'Ricardo Lagos'})-[held]->(?o)",
    "SPARQL": "SELECT ?p ?o { ?p :name 'Ricardo Lagos' ; :held ?o }",
    "Cypher": "MATCH (p {name: 'Ricardo Lagos'})-[:held]->(o) RETURN p, o",
}
ANNOTATED = """PREFIX ex: <http://example.com/>
    ex:ada a ex:Person ; ex:knows ex:charles {| ex:via ex:mary ; ex:since 1833 |} .
    ex:charles a ex:Person ; ex:knows ex:mary ; <http://other.example/born-in> 1791 ."""
ENDLESS = (
    "UNWIND range(1, 99999) AS a UNWIND range(1, 99999) AS b WITH a, b WHERE a + b < 0 RETURN a"
)
SCRIPT = "<script>alert(1)</script><img src=x onerror=alert(2)>."


@pytest.fixture
def console(start, visit):
    return visit(start(data=BACHELET))


def test_one_editor_runs_each_language(console):
    for language, query in {
        "DGQL": "SELECT ?p.name, ?p.children MATCH (?p)-[father]->(?f)",
        "SPARQL": "SELECT ?name ?n { ?p :father ?f ; :name ?name ; :children ?n }",
        "Cypher": "MATCH (p)-[:father]->() RETURN p.name, p.children",
    }.items():
        console.run(query)
        expect(console.status).to_contain_text(f"{language} · 1 row")
        assert console.rows() == [["Michelle Bachelet", "3"]]
        languages = console.page.locator("#languages")
        expect(languages).to_have_attribute("data-language", language.lower())
        expect(console.editor.locator(".tok-keyword").first).to_have_text(query.split()[0])
        expect(console.editor.locator(".tok-typeName")).to_have_count(query.count(":"))

    console.page.get_by_role("radio", name="DGQL").check()
    console.run("MATCH (Michelle)-[father]->(Alberto) RETURN COUNT(*)")
    expect(console.status).to_contain_text("DGQL")
    assert console.rows() == [["1"]]


@pytest.mark.parametrize("language", TERMS)
def test_the_graph_has_edges_on_edges_and_expands(console, language):
    console.run(TERMS[language])
    console.tab("Graph")
    assert console.captions(".object") == [
        "Michelle Bachelet",
        "President of Chile",
        "Ricardo Lagos",
    ]
    colon = ":" if language == "SPARQL" else ""
    assert console.edges_on_edges() == [[f"{colon}held", f"{colon}replacedBy", "Michelle Bachelet"]]

    console.click_node("Ricardo Lagos")
    expect(console.page.locator(".inspector")).to_contain_text("1938-03-02")
    assert "Santiago" in console.captions(".object")
    assert [f"{colon}held", f"{colon}replaces", "Ricardo Lagos"] in console.edges_on_edges()


def test_the_keyboard_expands_the_graph(console):
    console.run("MATCH (n:country) RETURN n")
    for key in ["Alt+2", "ArrowRight"]:
        console.page.keyboard.press(key)
    expect(console.page.locator(".inspector")).to_contain_text("Links: 1 out, 1 in")
    assert console.captions(".object") == ["Chile"]
    console.page.keyboard.press("Enter")
    expect(console.page.locator(".summary")).to_contain_text("3 nodes, 2 edges")


def test_annotated_rdf_has_edges_on_edges(start, visit, tmp_path):
    (tmp_path / "data.ttl").write_text(ANNOTATED)
    console = visit(start(data=tmp_path / "data.ttl"))
    console.run("SELECT ?a ?b { ?a ex:knows ?b {| ex:since 1833 |} }")
    console.tab("Graph")
    expected = [["ex:knows", "ex:since", "1833"], ["ex:knows", "ex:via", "ex:mary"]]
    assert console.edges_on_edges() == expected


def test_the_plan_has_estimated_and_actual_rows(console):
    console.run("SELECT ?e MATCH (?p)-[?e held]->(?o), (?p :human)")
    plan = console.tab("Plan")
    figures = plan.locator("tbody tr").last.locator(".number")
    expect(figures).to_have_text([re.compile(r"^\d+$"), "5", re.compile(" ms$")])
    console.finish(console.button("Explain").click)
    expect(console.status).to_contain_text("not run")
    expect(figures).to_have_text([re.compile(r"^\d+$"), "", ""])


@pytest.mark.parametrize(
    ("query", "marked"),
    [
        ("# ñ 😀\nMATCH (?x {name: '😀é'}) RETURN ?nobody, ?x", "?nobody"),
        ("# ñ 😀\nSELECT * { ?x :name '😀é' ; nope:x ?y }", "nope:x"),
        ("// ñ 😀\nMATCH (x {name: '😀é'}) RETURN nobody, x", "nobody"),
    ],
)
def test_an_error_is_marked_in_place(console, query, marked):
    mark = console.editor.locator(".cm-lintRange-error")
    console.write(query)
    expect(mark).to_have_text([marked])
    console.run(query)
    expect(console.notices).to_contain_text("query:2:")
    expect(mark).to_have_text([marked])
    console.write("RETURN 1")
    expect(mark).to_have_count(0)


def test_markup_in_data_stays_text(console):
    console.run(f"CREATE (n:`{SCRIPT}` {{name: '{SCRIPT}', `{SCRIPT}`: 1}})-[:`{SCRIPT}`]->()")
    console.run(f"MATCH (n:`{SCRIPT}`) WHERE n.`{SCRIPT}!` IS NULL RETURN n.name AS `{SCRIPT}`, n")
    assert console.rows()[0][0] == SCRIPT
    expect(console.notices).to_contain_text(f"no key `{SCRIPT}!`")
    console.tab("Graph")
    console.click_node(SCRIPT[:27] + "…")
    expect(console.page.locator(".inspector h2")).to_have_text(SCRIPT)
    for name in ["Plan", "Schema", "History"]:
        expect(console.tab(name)).to_contain_text("script")
    console.run(f"RETURN {SCRIPT}")
    expect(console.notices).to_contain_text("<script>")
    expect(console.page.locator("body script, body img:not([src$='icon.svg'])")).to_have_count(0)


def test_completion_has_each_languages_spelling(console):
    console.run("INSERT (Ada :`Head of state` {rdfs::comment: 'x'})-[position held]->(Chile)")
    expect(console.tab("Schema")).to_contain_text("position held")
    for before, typed, completed in [
        ("MATCH (?x :", "Hea", "`Head of state`"),
        ("MATCH (?x)-[", "posi", "`position held`"),
        ("MATCH (?x) RETURN ?x.", "gend", "gender"),
        ("MATCH (?person) RETURN ", "?pe", "?person"),
        ("MATCH (x:", "hum", "human"),
        ("MATCH (x)-[:", "birt", "birthplace"),
        ("MATCH (x {", "comm", "rdfs::comment"),
        ("MATCH (x) RETURN x.", "ow", "owl::"),
        ("MATCH (x) ", "retu", "RETURN"),
        ("SELECT * { ?x a ", ":hu", ":human"),
        ("SELECT * { ?x ", "rdfs:c", "rdfs:comment"),
        ("SELECT * { ?x ", "posi", "<urn:triskel:position%20held>"),
        ("PREFIX ", "ow", "owl: <http://www.w3.org/2002/07/owl#>"),
    ]:
        console.write(before)
        console.editor.press_sequentially(typed)
        option = console.page.get_by_role("option").first
        expect(option.locator(".cm-completionLabel")).to_have_text(completed.split(" <")[0])
        # The editor ignores a key that comes just as the list opens.
        console.page.wait_for_timeout(300)
        console.editor.press("Tab")
        expect(console.editor).to_have_text(before + completed)


@pytest.mark.parametrize("source", ["quad model", "annotated RDF", "named graphs"])
def test_every_starter_has_an_answer(start, visit, tmp_path, source):
    (tmp_path / "data.ttl").write_text(ANNOTATED)
    (tmp_path / "data.trig").write_text("<a:g> { <a:s> a <a:C> ; <a:p> <a:o> . <a:o> <a:p> 1 }")
    files = {"annotated RDF": tmp_path / "data.ttl", "named graphs": tmp_path / "data.trig"}
    console = visit(start(data=files.get(source, BACHELET)))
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


def test_a_long_answer_is_capped_and_its_download_is_whole(console):
    console.run("UNWIND range(1, 25000) AS n RETURN 9007199254740992 + n AS n")
    expect(console.notices).to_contain_text("Only the first 10,000 rows are shown")
    rows = console.rows()
    assert rows[0] == ["9007199254740993"] and len(rows) < 100
    console.page.keyboard.press("Alt+1")
    console.page.keyboard.press("End")
    expect(console.page.locator(".chosen")).to_have_text("9007199254750992")
    expect(console.page.locator(".chosen")).to_be_in_viewport()
    assert json.loads(console.download("json"))["rows"] == [[2**53 + n] for n in range(1, 25001)]
    console.tab("Plan")
    console.finish(console.button("Run to the end").click)
    expect(console.status).to_contain_text("25,000 rows")


def test_a_spreadsheet_gets_no_formula_and_a_write_does_not_run_again(console):
    expected = '\ufeff"n.k"\r\n"\'=1+1"\r\n'
    console.run("CREATE (n:Cell {k: '=1+1'}) RETURN n.k")
    assert console.download("spreadsheet") == expected
    console.run("MATCH (n:Cell) RETURN n.k")
    assert console.download("spreadsheet") == expected
    assert console.download("csv") == "n.k\n=1+1\n"


def test_the_password_is_asked_for(start, visit):
    console = visit(start(data=BACHELET, TRISKEL_PASSWORD="señal: 1"))
    password = console.page.get_by_label("Password")
    password.fill("wrong")
    password.press("Enter")
    expect(console.page.get_by_role("alert")).to_have_text("That password is wrong.")
    password.fill("señal: 1")
    password.press("Enter")
    expect(console.page.locator("#size")).to_contain_text("8 nodes")
    console.page.reload()
    console.run(TERMS["SPARQL"])
    assert console.download("csv") == "p,o\r\nurn:triskel:Ricardo,urn:triskel:President\r\n"
    console.button("Sign out").click()
    expect(password).to_be_visible()


def test_a_read_only_server_in_a_narrow_dark_window(start, visit):
    console = visit(start("--read-only", data=BACHELET))
    console.page.set_viewport_size({"width": 360, "height": 640})
    console.page.emulate_media(color_scheme="dark")
    expect(console.page.locator("body")).to_have_css("background-color", "rgb(15, 18, 23)")
    expect(console.page.locator("#read-only")).to_be_visible()
    console.button("Browse").click()
    console.finish(console.button("Cypher").first.click)
    assert "President of Chile" in console.captions(".object")
    assert console.page.evaluate("document.documentElement.scrollWidth") == 360
    console.run("CREATE ()")
    expect(console.notices).to_contain_text("--read-only")
    console.button("Light").click()
    expect(console.page.locator("body")).to_have_css("background-color", "rgb(243, 245, 248)")


def test_plain_console(start, visit):
    """With TRISKEL_CONSOLE=plain, the server must be one that was built so."""
    is_built_plain = os.environ.get("TRISKEL_CONSOLE") == "plain"
    server = start(data=BACHELET, TRISKEL_PASSWORD="secret")
    console = visit(server, "/" if is_built_plain else "/?plain")
    notice = "built without the full console" if is_built_plain else "the plain console"
    expect(console.page.locator("#notice")).to_contain_text(notice)
    console.finish(console.button("Run").click)
    console.page.get_by_label("Password").fill("secret")
    for query in TERMS.values():
        console.run(query)
        expect(console.page.locator("td")).to_contain_text(["Ricardo", "President"])
    console.run(f"CREATE () RETURN '{SCRIPT}', 9007199254740993")
    expect(console.page.locator("td")).to_have_text([SCRIPT, "9007199254740993"])
    expect(console.status).to_contain_text("nodes created: 1")
    console.run("RETURN nobody")
    expect(console.status).to_contain_text("^^^^^^")
