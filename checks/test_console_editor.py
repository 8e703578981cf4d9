"""The console's editor: its languages, marks, completion and undo."""

import pytest
from playwright.sync_api import expect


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

    console.language("DGQL").check()
    console.run("MATCH (Michelle)-[father]->(Alberto) RETURN COUNT(*)")
    expect(console.status).to_contain_text("DGQL")
    assert console.rows() == [["1"]]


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
        option = console.page.get_by_role("listbox").get_by_role("option").first
        expect(option.locator(".cm-completionLabel")).to_have_text(completed.split(" <")[0])
        console.editor.press("Tab")
        expect(console.editor).to_have_text(before + completed)


def test_enter_makes_a_new_line_until_the_user_moves_into_the_list(console):
    options = console.page.get_by_role("listbox").get_by_role("option")
    for before, typed in [
        ("MATCH (p) WHERE p.died IS ", "NULL"),
        ("MATCH (p) SET p:", "Man"),
        ("MATCH (p) SET p:", "hum"),
        ("MATCH (?p) RETURN ?p.", "child"),
        ("SELECT * { ?p ", ":birth"),
    ]:
        console.write(before)
        console.editor.press_sequentially(typed)
        if typed in ("NULL", "Man"):
            console.page.wait_for_timeout(500)
        else:
            expect(options.first).to_be_visible()
        console.editor.press("Enter")
        assert console.text().rstrip(" ") == before + typed + "\n"

    console.write("MATCH (p) SET p:")
    console.editor.press_sequentially("hum")
    expect(options).to_have_count(1)
    console.editor.press("ArrowDown")
    console.editor.press("Enter")
    assert console.text() == "MATCH (p) SET p:human"


def test_tab_takes_the_likeliest_word_even_before_the_list_has_come(console):
    for before, typed, completed in [
        ("SELECT ", "?p.na", "?p.name"),
        ("SELECT COUNT(", "?p.bo", "?p.born"),
        ("", "WHE", "WHERE"),
        ("SELECT ?p ", "WHE", "WHERE"),
        ("MATCH (p) ", "whe", "WHERE"),
        ("MATCH (p) RETURN CASE ", "WHE", "WHEN"),
        ("WITH CASE WHEN true THEN 1 END AS n ", "WHE", "WHERE"),
        ("SELECT COUNT(*) ", "ma", "MATCH"),
        ("SELECT * FROM ", "NAM", "NAMED"),
        ("MATCH (p) ", "re", "RETURN"),
        ("MATCH (p) RETURN ", "cou", "count"),
        ("MATCH (p) WHERE p.died IS ", "nu", "NULL"),
        ("MATCH (person) RETURN ", "per", "person"),
    ]:
        console.write(before)
        console.editor.press_sequentially(typed)
        console.editor.press("Tab")
        expect(console.editor).to_have_text(before + completed)


def test_undo_brings_the_language_back(console):
    write = "MATCH (Chile) SET Chile.visited = true"
    console.language("Cypher").check()
    console.run("RETURN 1")
    console.language("DGQL").check()
    console.write(write)
    for panel, choice, loaded in [("History", ".entry", "Cypher"), ("Start", ".cypher", "Auto")]:
        console.tab(panel).locator(choice).first.click()
        expect(console.language(loaded)).to_be_checked()
        console.editor.press("ControlOrMeta+z")
        expect(console.editor).to_have_text(write)
        expect(console.language("DGQL")).to_be_checked()

    console.language("SPARQL").check()
    console.editor.press("End")
    console.editor.press_sequentially("r")
    for _ in range(2):
        console.editor.press("ControlOrMeta+z")
    expect(console.language("DGQL")).to_be_checked()
    console.button("Run").click()
    expect(console.notices).to_have_text("Committed: 1 property set.")
