"""The console in headless Chromium, as its user works it."""

import json
import os
import re
import shutil
import urllib.request
from pathlib import Path

from playwright.sync_api import Browser, ConsoleMessage, Locator, Page, Playwright, expect

BACHELET = Path(__file__).parent.parent / "examples" / "bachelet.qm"
PATIENCE_MS = 30_000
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

# The graph is on a canvas, so only Cytoscape knows what is drawn and where.
DRAWING = "document.querySelector('.surface')._cyreg.cy"


def launch(playwright: Playwright) -> Browser:
    path = shutil.which(os.environ.get("CHROMIUM", "chromium"))
    assert path, "there is no chromium on PATH; install it, or give its path in CHROMIUM"
    expect.set_options(timeout=PATIENCE_MS)
    return playwright.chromium.launch(executable_path=path, args=["--disable-gpu"])


class Console:
    def __init__(self, page: Page, origin: str, path: str):
        self.page, self.origin = page, origin
        # Uncaught errors, breaches of the policy, alerts and requests to other servers.
        self.mishaps: list[str] = []
        self.is_cut_off = False
        self.is_missing = False
        page.on("console", self.note)
        page.on("pageerror", lambda error: self.mishaps.append(str(error.stack)))
        page.on("dialog", lambda dialog: (self.mishaps.append(dialog.message), dialog.dismiss()))
        own = (f"{origin}/", f"blob:{origin}/")
        page.on("request", lambda sent: sent.url.startswith(own) or self.mishaps.append(sent.url))
        page.goto(origin + path)
        self.editor = page.get_by_role("textbox", name="Query")
        self.status = page.locator("#status")
        self.notices = page.locator("#notices")

    def note(self, message: ConsoleMessage) -> None:
        failures = "status of 40[013]" + ("|net::ERR_" if self.is_cut_off else "")
        failures += "|status of 404" if self.is_missing else ""
        is_refusal = re.search(failures, message.text)
        if message.type in ("error", "warning") and not is_refusal:
            self.mishaps.append(message.text)

    def sign_in(self, user: str, password: str) -> None:
        self.page.get_by_label("User name").fill(user)
        self.page.get_by_label("Password", exact=True).fill(password)
        self.page.keyboard.press("Enter")

    def drop(self, folder: Path, files: dict[str, str], *others: str) -> None:
        """Writes files, and drags them onto the page with some others of their folder."""
        for name, text in files.items():
            (folder / name).write_text(text)
        expect(self.page.locator(".starter").first).to_be_attached()
        paths = [str(folder / name) for name in [*files, *others]]
        data = {"items": [], "files": paths, "dragOperationsMask": 1}
        browser = self.page.context.new_cdp_session(self.page)
        for step in ["dragEnter", "dragOver", "drop"]:
            browser.send(
                "Input.dispatchDragEvent", {"type": step, "x": 700, "y": 500, "data": data}
            )

    def write(self, text: str) -> None:
        # Until the schema has come, the editor may yet be filled with a starter.
        expect(self.page.locator(".starter, textarea").first).to_be_attached()
        self.editor.press("ControlOrMeta+a")
        self.editor.press("Delete")
        self.page.keyboard.insert_text(text)

    def finish(self, action) -> None:
        """Does what runs a query, and waits for its outcome."""
        with self.page.expect_response("**/console/query"):
            action()
        expect(self.status).not_to_contain_text("Running")

    def run(self, text: str) -> None:
        self.write(text)
        self.finish(lambda: self.editor.press("ControlOrMeta+Enter"))

    def start(self, text: str) -> None:
        """Starts a query that takes long, and waits until the server is running it."""
        self.write(text)
        self.editor.press("ControlOrMeta+Enter")
        self.await_running(1)

    def text(self) -> str:
        return "\n".join(self.editor.locator(".cm-line").all_text_contents())

    def language(self, name: str) -> Locator:
        return self.page.get_by_role("radio", name=name)

    def cut_off(self, route: str) -> None:
        """Makes the requests to a route fail, until `reconnect`."""
        self.is_cut_off = True
        self.page.route(f"**/console/{route}*", lambda request: request.abort())

    def reconnect(self) -> None:
        self.page.unroute_all()

    def double_click(self, button: Locator, between) -> None:
        """Clicks twice in one place, whatever is there once `between` has returned."""
        button.hover()
        for count in [1, 2]:
            self.page.mouse.down(click_count=count)
            self.page.mouse.up(click_count=count)
            if count == 1:
                between()

    def button(self, name: str) -> Locator:
        return self.page.get_by_role("button", name=name, exact=True)

    def tab(self, name: str) -> Locator:
        """Opens a tab, and returns its panel."""
        tab = self.page.get_by_role("tab", name=name)
        tab.click()
        return self.page.locator(f"#{tab.get_attribute('aria-controls')}")

    def rows(self) -> list[list[str]]:
        rows = self.tab("Table").locator("tbody tr:not(.gap)").all()
        return [row.get_by_role("gridcell").all_text_contents() for row in rows]

    def download(self, name: str) -> str:
        self.button("Download").click()
        with self.page.expect_download() as download:
            self.page.locator(f"dialog [value={name}]").click()
        return Path(download.value.path()).read_bytes().decode()

    def captions(self, selector: str) -> list[str]:
        captions = f"{DRAWING}.$({selector!r}).map((shape) => shape.data('caption'))"
        return sorted(self.page.evaluate(captions))

    def edges_on_edges(self) -> list[list[str]]:
        """The captions of each one's source, of itself and of its target."""
        captions = "(e) => [e.source(), e, e.target()].map((shape) => shape.data('caption'))"
        lines = f"{DRAWING}.$('.joint').outgoers('edge.on-edge')"
        return sorted(self.page.evaluate(f"{lines}.map({captions})"))

    def place_of(self, caption: str) -> dict[str, float]:
        """Where on the canvas a node, or the middle of an edge, is."""
        shape = f"{DRAWING}.elements().filter((s) => s.data('caption') === {caption!r}).first()"
        place = "(s) => s.isNode() ? s.renderedPosition() : s.renderedMidpoint()"
        return self.page.evaluate(f"({place})({shape})")

    def click_shape(self, caption: str) -> Locator:
        """Returns the panel that describes it."""
        self.page.locator(".surface").click(position=self.place_of(caption))
        expect(self.page.locator(".inspector h2")).to_contain_text(caption.removesuffix("…"))
        return self.page.locator(".inspector")

    def expand(self, caption: str) -> None:
        summary = self.page.locator(".summary")
        before = summary.inner_text()
        self.page.locator(".surface").dblclick(position=self.place_of(caption))
        expect(summary).not_to_have_text(before)

    def fetch(self, path: str) -> str:
        with urllib.request.urlopen(self.origin + path) as response:
            return response.read().decode()

    def await_running(self, count: int) -> None:
        """Waits until the server is running so many of the user's queries."""
        for _ in range(PATIENCE_MS // 50):
            listed = json.loads(self.fetch("/queries"))
            if sum(query["language"] != "console" for query in listed) == count:
                return
            self.page.wait_for_timeout(50)
        raise AssertionError(listed)
