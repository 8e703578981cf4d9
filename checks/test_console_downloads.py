"""The console's downloads."""

import csv
import json

from playwright.sync_api import expect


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


def test_a_spreadsheet_spells_values_as_the_table_does(console):
    for query in [
        "SELECT * { VALUES (?a ?b ?c ?d) { (:Michelle rdf:type <a:b> <<( :s rdf:type 'o,' )>>) } }",
        "SELECT ?r ?d { :Ricardo :held ?o ~ ?r {| :start ?d |} }",
        "CONSTRUCT WHERE { :Michelle a ?t }",
        "MATCH (?p)-[?e father]->(?f) RETURN ?p, ?e, ?p.born",
        "CREATE (n:`rdfs::Class` {k: ['a', 'b']}) RETURN n, labels(n), 1.5",
    ]:
        console.run(query)
        shown = console.tab("Table").get_by_role("gridcell")
        texts = shown.evaluate_all("(cells) => cells.map((cell) => cell.firstChild.textContent)")
        assert list(csv.reader(console.download("spreadsheet").splitlines()))[1:] == [texts]


def test_the_notice_of_a_failed_download_goes_when_one_succeeds(console):
    console.run("RETURN 1 AS n")
    console.cut_off("download")
    for _ in range(2):
        console.button("Download").click()
        console.page.locator("dialog [value=csv]").click()
        expect(console.notices.locator(".fault")).to_contain_text(["Nothing was saved"])
    expect(console.notices.locator(".fault")).to_have_count(1)
    console.reconnect()
    assert console.download("csv") == "n\n1\n"
    expect(console.notices).to_be_empty()
