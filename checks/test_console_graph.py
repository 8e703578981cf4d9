"""The console's graph: what it draws, its legend, and the panel beside it."""

import pytest
from console_page import ANNOTATED, DRAWING, TERMS
from playwright.sync_api import expect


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

    console.expand("Ricardo Lagos")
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


def test_a_constructed_triple_is_called_stored_if_it_is(console):
    console.run("CREATE (:Listed {name: 'List', tags: ['one', 'two']})")
    for query, caption, remark in [
        ("CONSTRUCT WHERE { :Michelle a ?t ; :born ?d }", ":born", "Stored as a label or"),
        ("CONSTRUCT WHERE { :Michelle a ?t }", "rdf:type", "Stored as a label or"),
        ("CONSTRUCT WHERE { :Michelle a ?t }", ":human", "Stored as the name"),
        ("CONSTRUCT WHERE { ?x :tags 'two' }", ":tags", "Stored as a label or"),
        ("CONSTRUCT { :Michelle :children 4 } {}", ":children", "not in the database"),
        ("CONSTRUCT { :Michelle a :city } {}", "rdf:type", "not in the database"),
        ("CONSTRUCT { :Michelle :father :Zed } {}", ":Zed", "not in the database"),
    ]:
        console.run(query)
        console.tab("Graph")
        expect(console.click_shape(caption)).to_contain_text(remark)


def test_edges_that_did_not_match_are_drawn_apart(server, visit):
    console = visit(server)
    console.run(
        "INSERT (a :N)-[to {km: 9}]->(b :N), (b)-[to {km: 1}]->(a), (a)-[near]->(b),"
        " (b)-[to {km: 9}]->(c :N), (b)-[to {km: 1}]->(c)"
    )
    ends = "(e) => [e.source(), e, e.target()].map((s) => s.data('caption')).join(' ')"

    def drawn(selector):
        lines = console.page.evaluate(f"{DRAWING}.$({selector!r}).map({ends})")
        return sorted(line.replace(":", "") for line in lines)

    # Nothing in a row tells which of the two edges from b to c has matched.
    rest = ["b to a", "b to c", "b to c"]
    for query, matches, context in [
        ("MATCH (x)-[e:to]->(y) WHERE e.km > 5 RETURN x AS start, y", ["a to b"], rest),
        ("MATCH (?x)-[to {km: 9}]->(?y) RETURN ?x, ?y", ["a to b"], rest),
        ("SELECT ?x ?y { ?x :to ?y {| :km 9 |} }", ["a to b"], rest),
        ("SELECT * { ?x ?p ?y FILTER(?x = :a && ?p = :to) }", ["a to b"], ["b to a"]),
        ("MATCH (x)-[e:to]->(y) WHERE e.km > 5 RETURN e", ["a to b", "b to c"], []),
        ("MATCH (x:N) OPTIONAL MATCH (x)-[:to]->(y) RETURN x, y", ["a to b", *rest], []),
        ("MATCH (x:N) RETURN x", [], ["a near b", "a to b", *rest]),
    ]:
        console.run(query)
        legend = console.tab("Graph").locator(".legend")
        assert drawn("edge.context") == context, query
        assert drawn("edge") == sorted(matches + context), query
        assert ("not part of the answer" in legend.inner_text()) == bool(context)
    assert console.page.evaluate(f"{DRAWING}.$('.context').style('line-style')") != "solid"


@pytest.mark.parametrize("count", [12, 30])
def test_the_legend_is_true_of_every_node(server, visit, count):
    console = visit(server)
    nodes = ", ".join(f"(:L{n} {{name: 'L{n}'}})" for n in range(count))
    console.run(f"CREATE {nodes}, ({{name: 'no label'}})")
    console.run("MATCH (n) RETURN n")
    entries = console.tab("Graph").locator(".legend span")
    read = "(all) => all.map((e) => [e.firstChild.style.backgroundColor, e.textContent])"
    legend = {colour.replace(" ", ""): text for colour, text in entries.evaluate_all(read)}
    assert len(legend) == entries.count()
    look = "(node) => [node.data('caption'), node.style('background-color')]"
    drawn = console.page.evaluate(f"{DRAWING}.nodes().map({look})")
    others = [legend[colour] for caption, colour in drawn if legend[colour] != caption]
    assert others == ["3 other labels"] * (count - 27)


def test_a_click_reads_and_keeps_the_view_and_a_double_click_expands(console):
    console.run("MATCH (n:country) RETURN n")
    console.tab("Graph")
    console.button("Zoom in").dblclick()
    view = f"[{DRAWING}.zoom(), {DRAWING}.pan()]"
    before = console.page.evaluate(view)
    assert before[0] == pytest.approx(1.25 * 1.3**2)
    expect(console.click_shape("Chile")).to_contain_text("Links: 1 out, 1 in")
    assert console.page.evaluate(view) == before
    assert console.captions(".object") == ["Chile"]
    place = console.place_of("Chile")
    console.expand("Chile")
    assert console.captions(".object") == ["Chile", "President of Chile", "Santiago"]
    assert console.page.evaluate(view)[0] == before[0]
    assert console.place_of("Chile") == pytest.approx(place)


def test_long_and_many_values_open_from_the_panel(server, visit):
    console, long = visit(server), "word " * 5000 + "end"
    console.run(f"INSERT DATA {{ :a :long '{long}' ; :many 1, 2, 3, 4, 5, 6 }}")
    console.run("SELECT ?a { ?a :many 1 }")
    console.tab("Graph")
    console.click_shape(":a")
    value = console.page.locator("dialog .value div")
    console.button("Open all 6 values").click()
    expect(value).to_have_text(list("123456"))
    console.page.keyboard.press("Escape")
    console.button("Open the whole value").click()
    expect(value).to_have_text([long])


def test_the_panel_recovers_from_a_failed_request(console):
    console.run("MATCH (n:country) RETURN n")
    console.tab("Graph")
    console.cut_off("object")
    panel = console.click_shape("Chile")
    expect(panel).to_contain_text("cannot be reached")
    console.reconnect()
    console.button("Try again").click()
    expect(panel).to_contain_text("Links: 1 out, 1 in")
    expect(panel.locator(".fault")).to_have_count(0)
