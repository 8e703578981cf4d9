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
        is_refusal = re.search(r"responded with a status of 40[013]", message.text)
        if message.type in ("error", "warning") and not is_refusal:
            self.mishaps.append(message.text)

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

    def click_node(self, caption: str) -> None:
        node = f"{DRAWING}.nodes().filter((node) => node.data('caption') === {caption!r})"
        position = self.page.evaluate(f"{node}.renderedPosition()")
        self.page.locator(".surface").click(position=position)
        expect(self.page.locator(".inspector")).to_contain_text("Links")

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
