"""The console's search box, and the indexes in its schema."""

import json
from urllib.parse import quote

from console_page import SCRIPT, Console
from playwright.sync_api import Locator, expect

PEOPLE = """PREFIX ex: <http://example.com/>
    PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    PREFIX skos: <http://www.w3.org/2004/02/skos/core#>
    ex:q1 a ex:City ; rdfs:label "Vienna"@en, "Wien"@de ; ex:twin ex:Santiago_de_Chile .
    ex:q2 skos:prefLabel "Wiener Neustadt" ; skos:altLabel "Bécsújhely" .
    ex:q3 rdfs:label "Old Vienna" ; ex:note "Wien" ."""


def box(console: Console) -> Locator:
    return console.page.get_by_role("combobox", name="Find a node by name")


def hits(console: Console) -> Locator:
    return console.page.get_by_role("listbox").get_by_role("option").locator("span:first-child")


def found(console: Console, text: str) -> dict:
    return json.loads(console.fetch(f"/console/search?text={quote(text)}"))


def captions(console: Console, text: str) -> list[str]:
    return [hit["caption"] for hit in found(console, text)["hits"]]


def test_the_keyboard_finds_a_node_and_explores_from_it(console):
    expect(console.page.locator(".starter").first).to_be_attached()
    console.page.keyboard.press("ControlOrMeta+k")
    console.page.keyboard.type("bachelet")
    expect(hits(console)).to_have_text(["Alberto Bachelet", "Michelle Bachelet"])
    console.page.keyboard.press("ArrowDown")
    expect(
        console.page.get_by_role("listbox").get_by_role("option", selected=True)
    ).to_contain_text("Michelle")
    console.page.keyboard.press("Enter")
    expect(console.page.locator(".inspector h2")).to_contain_text("Michelle Bachelet")
    expect(console.page.locator(".summary")).not_to_contain_text("0 edges")
    assert "Alberto Bachelet" in console.captions("node")
    expect(console.status).to_have_text("Exploring from Michelle Bachelet")
    expect(console.page.locator(".legend")).not_to_contain_text("not part of the answer")
    expect(console.page.locator(".surface")).to_be_focused()
    expect(hits(console)).to_have_count(0)

    # Enter before the answer has come takes the best hit of the new text, and not one of the old.
    box(console).fill("ricardo")
    box(console).press("Enter")
    expect(console.status).to_have_text("Exploring from Ricardo Lagos")
    console.run("RETURN 1")
    assert console.rows() == [["1"]]


def test_names_are_found_in_any_case_language_and_spelling(start, visit, tmp_path):
    (tmp_path / "data.ttl").write_text(PEOPLE)
    console = visit(start(data=tmp_path / "data.ttl"))
    for text, expected in {
        "WIEN": ["Vienna", "Wiener Neustadt"],
        "vienna": ["Vienna", "Old Vienna"],
        "BÉCS": ["Wiener Neustadt"],
        "becsuj": ["Wiener Neustadt"],
        "neu wie": ["Wiener Neustadt"],
        "santiago de": ["ex::Santiago_de_Chile"],
        "ex:q2": ["Wiener Neustadt"],
        "http://example.com/q3": ["Old Vienna"],
        "<http://example.com/q1>": ["Vienna"],
        "') DETACH DELETE (n": [],
    }.items():
        assert captions(console, text) == expected, text
    box(console).fill("wien")
    expect(console.page.get_by_role("listbox").get_by_role("option").first).to_have_text(
        "Viennaex::CityWien · ex::q1"
    )
    hits(console).last.click()
    expect(console.status).to_have_text("Exploring from Wiener Neustadt")


def test_the_box_says_what_it_could_not_do(console):
    remark = console.page.locator("#search-status")
    console.run(f"CREATE ({{name: '{SCRIPT}'}})")
    box(console).fill("<script>")
    expect(hits(console)).to_have_text([SCRIPT])
    box(console).fill("nobody")
    expect(remark).to_have_text("No node has such a name.")
    console.cut_off("search")
    box(console).fill("ricardo")
    expect(remark).to_contain_text("The search failed")
    console.reconnect()
    box(console).press("Enter")
    expect(console.status).to_have_text("Exploring from Ricardo Lagos")
    box(console).click()
    expect(hits(console)).to_have_count(1)
    box(console).press("Escape")
    expect(remark).to_be_hidden()


def test_a_late_answer_does_not_replace_a_newer_one(console):
    held = []
    console.page.route("**/console/search?text=ricardo", lambda route: held.append(route))
    with console.page.expect_request("**/console/search?text=ricardo"):
        box(console).fill("ricardo")
    box(console).fill("michelle")
    expect(hits(console)).to_have_text(["Michelle Bachelet"])
    held[0].continue_()
    console.page.evaluate("fetch('console/search?text=later').then((reply) => reply.json())")
    expect(hits(console)).to_have_text(["Michelle Bachelet"])


def test_a_large_graph_is_searched_by_starts_and_by_its_indexes(start, visit, tmp_path):
    lines = [f'n{n} :Item name:"Item {n:05}"' for n in range(50_001)]
    (tmp_path / "data.qm").write_text("\n".join([*lines, 'z :Item name:"Zoë C++ (Quay)"']))
    console = visit(start(data=tmp_path / "data.qm"))
    console.run("CREATE (:Item {name: 'Zora'})")
    assert captions(console, "zO") == ["Zora", "Zoë C++ (Quay)"]
    assert found(console, "item")["hasMore"]
    box(console).fill("quay")
    expect(console.page.locator("#search-status")).to_contain_text("CREATE FULLTEXT INDEX")

    console.run("CREATE FULLTEXT INDEX names FOR (n:Item) ON EACH [n.name]")
    for text in ["qua", "c++ (QUAY", 'quay" \\ *', "name:quay OR"]:
        expected = [] if "OR" in text else ["Zoë C++ (Quay)"]
        assert captions(console, text) == expected, text
    assert not found(console, "nobody")["needsIndex"]
    expect(console.tab("Schema").locator(".rule")).to_have_text(["namesfulltext(:Item) name"])


def test_the_schema_lists_indexes_and_constraints(console):
    console.run("CREATE CONSTRAINT names FOR (p:human) REQUIRE p.name IS UNIQUE")
    console.run("CREATE POINT INDEX places FOR ()-[r:held]-() ON r.at")
    schema = console.tab("Schema")
    indexes = schema.get_by_role("region", name="Indexes").locator(".rule")
    expect(indexes).to_have_text(["namesrange(:human) name", "placespoint[:held] at"])
    expect(schema.get_by_role("region", name="Constraints")).to_contain_text("uniqueness")

    # The page asks again by itself for as long as an index is being built.
    def populating(route):
        reply = route.fetch().json()
        reply["indexes"][1] |= {"state": "POPULATING", "populationPercent": 41.7}
        route.fulfill(json=reply)

    console.page.route("**/console/schema", populating)
    console.button("Refresh").click()
    expect(indexes.last).to_contain_text("populating, 41%")
    console.page.unroute_all(behavior="wait")
    expect(indexes.last).to_have_text("placespoint[:held] at")
