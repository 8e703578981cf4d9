"""The console's page in a browser: what it shows of data, the theme and the plain console.

Every test of the console also fails on a breach of its content security policy.
"""

import os

from console_page import BACHELET, SCRIPT, TERMS
from playwright.sync_api import expect


def test_the_table_hides_neither_white_space_nor_a_match_without_columns(console):
    console.run("RETURN ' a  b', 'a\\nb'")
    assert console.tab("Table").get_by_role("gridcell").all_inner_texts() == [" a  b", "a↵b"]
    for father, count in [(":Alberto", "1 row"), (":Ricardo", "0 rows")]:
        console.run(f"SELECT * {{ :Michelle :father {father} }}")
        expect(console.status).to_contain_text(count)


def test_markup_in_data_stays_text(console):
    console.run(f"CREATE (n:`{SCRIPT}` {{name: '{SCRIPT}', `{SCRIPT}`: 1}})-[:`{SCRIPT}`]->()")
    console.run(f"MATCH (n:`{SCRIPT}`) WHERE n.`{SCRIPT}!` IS NULL RETURN n.name AS `{SCRIPT}`, n")
    assert console.rows()[0][0] == SCRIPT
    expect(console.notices).to_contain_text(f"no key `{SCRIPT}!`")
    console.tab("Graph")
    console.click_shape(SCRIPT[:27] + "…")
    expect(console.page.locator(".inspector h2")).to_have_text(SCRIPT)
    for name in ["Plan", "Schema", "History"]:
        expect(console.tab(name)).to_contain_text("script")
    console.run(f"RETURN {SCRIPT}")
    expect(console.notices).to_contain_text("<script>")
    expect(console.page.locator("body script, body img:not([src$='icon.svg'])")).to_have_count(0)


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
