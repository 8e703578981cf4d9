"""The console of a server with several databases and users, and a query's parameters."""

import base64
import json
import re
import urllib.request
from collections.abc import Callable

import pytest
from conftest import Server
from console_page import BACHELET, TERMS, Console
from playwright.sync_api import expect

SECRET = "señal: 12345"


def administer(server: Server, *statements: str) -> None:
    token = base64.b64encode(f"neo4j:{SECRET}".encode()).decode()
    headers = {"Authorization": f"Basic {token}", "Content-Type": "application/json"}
    for statement in statements:
        body = json.dumps({"statement": statement}).encode()
        url = f"{server.http}/db/system/query/v2"
        urllib.request.urlopen(urllib.request.Request(url, body, headers)).close()


def add_user(server: Server, name: str, role: str, change: str = "NOT REQUIRED") -> None:
    creation = f"CREATE USER {name} SET PASSWORD '{name}-password' CHANGE {change}"
    administer(server, creation, f"GRANT ROLE {role} TO {name}")


@pytest.fixture
def team(start, tmp_path) -> Callable[..., Server]:
    """A server with the example graph as `neo4j`, and an empty database `staging`."""

    def team(*flags: str) -> Server:
        (tmp_path / "all").mkdir()
        folder = str(tmp_path / "all")
        server = start("--databases", folder, *flags, data=BACHELET, TRISKEL_PASSWORD=SECRET)
        administer(server, "CREATE DATABASE staging")
        return server

    return team


def completions(console: Console, text: str) -> list[str]:
    console.write(text)
    console.editor.press("Control+Space")
    labels = console.page.locator(".cm-completionLabel")
    expect(labels.first).to_be_visible()
    return labels.all_text_contents()


def test_signing_in_and_out(team, visit):
    server = team()
    add_user(server, "ada", "editor")
    console = visit(server)
    console.sign_in("ada", SECRET)
    expect(console.page.locator("#sign-in-fault")).to_contain_text("name or password is wrong")
    console.sign_in("ada", "ada-password")
    expect(console.page.locator("#size")).to_contain_text("8 nodes")
    console.page.reload()
    console.run(TERMS["SPARQL"])
    assert console.download("csv") == "p,o\r\nurn:triskel:Ricardo,urn:triskel:President\r\n"
    expect(console.button("Import")).to_be_hidden()
    console.button("ada").click()
    expect(console.page.locator("#account-roles")).to_contain_text("editor")
    console.button("Sign out").click()
    expect(console.page.get_by_label("User name")).to_be_visible()
    assert "Ricardo" not in console.page.evaluate("JSON.stringify(sessionStorage)")

    # The administrator needs no name, and sees a history of their own.
    console.sign_in("", SECRET)
    expect(console.button("Import")).to_be_visible()
    expect(console.tab("History")).to_contain_text("No queries yet")
    console.tab("Start").get_by_role("region", name="Add a user").get_by_role("button").click()
    console.page.get_by_label("$name").fill("bob")
    console.page.get_by_label("$password").fill("12345678")
    console.finish(console.button("Run").click)
    starter = console.page.get_by_role("region", name="The users and their roles")
    console.finish(starter.get_by_role("button").click)
    assert [row[0] for row in console.rows()] == ["ada", "bob", "neo4j"]
    console.button("neo4j").click()
    expect(console.button("Change password")).to_be_hidden()


def test_a_new_user_must_change_the_password(team, visit):
    server = team()
    add_user(server, "ada", "reader", change="REQUIRED")
    console = visit(server)
    fault = console.page.locator("#change-fault")

    def change(new: str, again: str) -> None:
        console.page.get_by_label("New password").fill(new)
        console.page.get_by_label("Repeat it").fill(again)
        console.page.keyboard.press("Enter")

    console.sign_in("ada", "ada-password")
    expect(console.page.get_by_label("New password")).to_be_visible()
    console.page.keyboard.press("Escape")
    console.sign_in("ada", "ada-password")
    change("second password", "second passwort")
    expect(fault).to_have_text("The two new passwords differ.")
    change("ada-password", "ada-password")
    expect(fault).to_contain_text(re.compile("old|same", re.IGNORECASE))
    change("second 'password'", "second 'password'")
    expect(console.page.locator("#size")).to_contain_text("8 nodes")

    console.button("ada").click()
    console.button("Change password").click()
    console.page.get_by_label("Current password").fill("ada-password")
    change("12345678", "12345678")
    expect(fault).to_have_text("The current password is wrong.")
    console.page.get_by_label("Current password").fill("second 'password'")
    change("12345678", "12345678")
    expect(console.page.locator("#change")).to_be_hidden()
    console.run("RETURN 1")
    assert console.rows() == [["1"]]

    # What an administrator changes holds for a page that is open. A request in the background may
    # learn of it first, and its dialog would then be in the way of the mouse.
    administer(server, "ALTER USER ada SET PASSWORD 'fourth password' CHANGE NOT REQUIRED")
    console.page.locator("#run").dispatch_event("click")
    expect(console.page.locator("#sign-in-about")).to_be_visible()
    console.finish(lambda: console.sign_in("ada", "fourth password"))
    administer(server, "ALTER USER ada SET PASSWORD CHANGE REQUIRED")
    console.page.locator("#run").dispatch_event("click")
    expect(console.page.get_by_label("Current password")).to_be_visible()


def test_the_choice_of_database(team, visit, tmp_path):
    console = visit(team())
    console.sign_in("neo4j", SECRET)
    choice, size = console.page.get_by_label("Database"), console.page.locator("#size")
    console.run("CREATE DATABASE third")
    expect(console.notices).to_have_text("Committed: 1 system update.")
    expect(choice.locator("option")).to_have_text(["neo4j", "staging", "third"])
    console.run(TERMS["Cypher"])
    choice.select_option("third")
    expect(size).to_have_text("0 nodes · 0 edges")
    assert console.rows() == []
    console.drop(tmp_path, {"a.csv": "id,name\na,Only here\n"})
    console.page.locator("#import-start").click()
    console.button("Done").click()
    console.page.reload()
    expect(size).to_have_text("1 node · 0 edges")
    console.run("MATCH (n) RETURN n.name")
    assert console.download("csv") == "n.name\nOnly here\n"

    # An answer's nodes are looked up where it has come from.
    console.run("USE neo4j MATCH (p {name: 'Ricardo Lagos'}) RETURN p")
    expect(console.status).to_contain_text("Cypher on neo4j")
    console.tab("Graph")
    console.expand("Ricardo Lagos")
    assert "President of Chile" in console.captions(".object")

    # No write goes to another database in the place of one that has gone.
    console.is_missing = True
    console.run("DROP DATABASE third")
    expect(choice.locator(":checked")).to_have_text("third (unavailable)")
    console.write("CREATE ()")
    console.button("Run").click()
    expect(console.notices.locator(".fault")).to_contain_text("third")
    choice.select_option("neo4j")
    expect(size).to_contain_text("8 nodes")


def test_a_reader_is_offered_no_write(team, visit, tmp_path):
    server = team()
    add_user(server, "ada", "reader")
    console = visit(server, "/?db=staging")
    console.sign_in("ada", "ada-password")
    expect(console.page.locator("#read-only")).to_be_visible()
    expect(console.page.locator(".starter h2")).to_have_text(["Compute without any data"])
    expect(console.tab("Start")).not_to_contain_text("import")
    expect(console.button("Import")).to_be_hidden()
    offered = completions(console, "MATCH (n) ")
    assert "RETURN" in offered and not {"CREATE", "SET", "DETACH DELETE", "GRANT"} & set(offered)
    console.drop(tmp_path, {"a.csv": "id\na\n"})
    expect(console.page.locator("#importer")).to_be_hidden()

    administer(server, "GRANT ROLE editor TO ada")
    console.page.evaluate("document.dispatchEvent(new Event('visibilitychange'))")
    expect(console.page.locator(".starter .badge")).to_have_text(["writes", "writes"])
    offered = completions(console, "MATCH (n) ")
    assert "CREATE" in offered and "GRANT" not in offered


def test_the_public_reads_and_signs_in_to_write(team, visit):
    server = team("--public-read")
    add_user(server, "ada", "editor")
    console = visit(server)
    console.run(TERMS["DGQL"])
    expect(console.page.locator("#read-only")).to_be_visible()
    expect(console.page.locator("#show-sign-in")).to_be_visible()
    console.write("CREATE (:New)")
    console.button("Run").click()
    console.page.locator("#sign-in-leave").click()
    expect(console.status).to_have_text("Failed")
    console.button("Run").click()
    console.sign_in("ada", "ada-password")
    expect(console.notices).to_contain_text("1 node created")
    expect(console.page.locator("#read-only")).to_be_hidden()


def test_signing_in_stays_on_the_public_database(team, visit):
    server = team("--public-read=pub")
    administer(server, "CREATE DATABASE pub")
    console = visit(server)
    console.write("CREATE (:New)")
    console.button("Run").click()
    console.sign_in("neo4j", SECRET)
    expect(console.notices).to_contain_text("1 node created")
    console.run("MATCH (n:New) RETURN count(n)")
    assert console.rows() == [["1"]]


def test_parameters_keep_their_types_and_digits(console):
    console.write("RETURN $a, $b, $`c d`, $a + 1, $e, '$no' // $nor")
    fields = console.page.get_by_role("group", name="Parameters")
    expect(fields.locator("code")).to_have_text(["$a", "$b", "$c d", "$e"])
    console.finish(console.button("Run").click)
    expect(console.notices).to_contain_text("$a")
    for name, value in [("a", "9007199254740993"), ("b", "[1.0]"), ("c d", 'x "y"'), ("e", '"7"')]:
        fields.get_by_label(f"${name}").fill(value)
    expect(fields.locator("small")).to_have_text(["integer", "list", "text", "text"])
    console.finish(lambda: console.page.keyboard.press("ControlOrMeta+Enter"))
    assert console.rows() == [
        ["9007199254740993", "[1.0]", 'x "y"', "9007199254740994", "7", "$no"]
    ]
    fields.get_by_label("$a").fill("1")
    assert "9007199254740994" in console.download("csv")
    console.run("SELECT $s { $s :father [] }")
    expect(fields).to_be_hidden()


def test_no_password_of_a_statement_is_kept(team, visit):
    console = visit(team())
    console.sign_in("neo4j", SECRET)
    # Whatever is ever stored is noted, since each key saves the editor's text.
    console.page.evaluate("""() => {
        const [stored, set] = [(window.stored = []), Storage.prototype.setItem];
        Storage.prototype.setItem = function (...pair) { stored.push(pair); set.apply(this, pair) };
    }""")
    console.write("")
    console.page.keyboard.type("CREATE USER ada SET PASSWORD 'zq-typed-key-by-key")
    console.finish(console.button("Run").click)
    for text in [
        'alter user ada /* now */ set plaintext password\n"zq-second-one" change required',
        "ALTER CURRENT USER SET PASSWORD FROM $old TO 'zq-third'",
        "ALTER CURRENT USER SET PASSWORD FROM 'zq' TO 'it's zq'",
        "USE system CREATE OR REPLACE USER `b c` SET PASWORD zq",
        "CREAT USER bob SET PASSWORD ‘zq’",
        "CREATE /**/ USER bob SET PASSWORD $zero; ALTER /**/ USER bob SET PASSWORD 'zq'",
        "ALTER USER bob SET PASSWORD $$zq$$",
        "CREATE /*a*/ USER c SET/**/PASSWORD 'zq'",
        "CRETE USER c SET PASSWORD = 'zq'",
    ]:
        console.run(text)
    console.write("ALTER USER ada SET PASSWORD $new CHANGE NOT REQUIRED")
    field = console.page.get_by_label("$new")
    expect(field).to_have_attribute("type", "password")
    field.fill("zq-as-a-parameter")
    console.finish(console.button("Run").click)
    expect(console.notices.locator(".fault")).to_have_count(0)
    console.write("RETURN $new")
    expect(field).to_have_value("")
    harmless = "MATCH (user:User) SET user.password = 'kept' RETURN 1 AS password LIMIT 1"
    console.run(harmless)

    entries = console.tab("History").locator("code").all_text_contents()
    assert entries[:2] == [harmless, "ALTER USER ada SET PASSWORD $new CHANGE NOT REQUIRED"]
    assert entries[-1] == "CREATE USER ada SET PASSWORD …"
    stored = console.page.evaluate("JSON.stringify(window.stored)")
    assert "SET PASSWORD" in stored and "zq" not in stored + console.page.url
    assert "zq" not in console.page.content()
    console.button("neo4j").click()
    console.button("Sign out").click()
    console.sign_in("ada", "zq-as-a-parameter")
    expect(console.button("ada")).to_be_visible()


def test_the_plain_console_takes_users_and_databases(team, visit):
    server = team()
    add_user(server, "ada", "editor", change="REQUIRED")
    console = visit(server, "/?plain")
    console.page.get_by_label("User name").fill("ada")
    console.page.get_by_label("Password").fill("ada-password")
    console.run("RETURN 1")
    expect(console.status).to_contain_text("ALTER CURRENT USER")
    console.run("ALTER CURRENT USER SET PASSWORD FROM 'ada-password' TO 'another one'")
    console.page.get_by_label("Password").fill("another one")
    console.run("MATCH (n) RETURN count(n)")
    expect(console.page.locator("td")).to_have_text(["8"])
    console.page.get_by_label("Database").select_option("staging")
    console.run("CREATE () WITH 1 AS one MATCH (n) RETURN count(n)")
    expect(console.page.locator("td")).to_have_text(["1"])
