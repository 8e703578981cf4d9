"""A server of each test's own, on loopback, and a browser. TRISKEL names the server's binary."""

import os
import re
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pytest
from console_page import BACHELET, Console, launch
from playwright.sync_api import Browser, sync_playwright

os.environ["no_proxy"] = "127.0.0.1"


@dataclass
class Server:
    process: subprocess.Popen[str]
    http: str
    bolt: str

    def address(self, scheme: str) -> str:
        return self.http if scheme == "http" else self.bolt.replace("bolt", scheme)

    def peak_memory(self) -> int:
        """The most bytes that the server has had in memory, which Linux alone tells."""
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) << 10


@pytest.fixture
def start(tmp_path: Path) -> Iterator[Callable[..., Server]]:
    processes: list[subprocess.Popen[str]] = []

    def start(*flags: str, data: Path | None = None, **variables: str) -> Server:
        database = str(tmp_path / "db")
        if data:
            importing = [os.environ["TRISKEL"], "import", database, str(data)]
            subprocess.run(importing, check=True, capture_output=True)
        command = [os.environ["TRISKEL"], "serve", database, *flags]
        command += ["--bind", "127.0.0.1:0", "--bolt", "127.0.0.1:0", "--log-level", "error"]
        environment = {k: v for k, v in os.environ.items() if not k.startswith("TRISKEL_")}
        process = subprocess.Popen(
            command, stderr=subprocess.PIPE, text=True, env=environment | variables
        )
        processes.append(process)
        assert process.stderr
        line = process.stderr.readline()
        addresses = re.findall(r"\w+://[\d.:]+", line)
        assert len(addresses) == 2, line
        return Server(process, *addresses)

    yield start
    for process in processes:
        process.terminate()
        try:
            _, messages = process.communicate(timeout=15)
        finally:
            process.kill()
        assert (process.returncode, messages) == (0, "")


@pytest.fixture
def server(start: Callable[..., Server]) -> Server:
    return start()


@pytest.fixture(scope="module")
def browser() -> Iterator[Browser]:
    with sync_playwright() as playwright:
        yield launch(playwright)


@pytest.fixture
def visit(start: Callable[..., Server], browser: Browser) -> Iterator[Callable[..., Console]]:
    """Opens a server's console. The test fails if the page has done anything amiss."""
    context = browser.new_context(viewport={"width": 1280, "height": 800}, locale="en")
    consoles: list[Console] = []

    def visit(server: Server, path: str = "/") -> Console:
        consoles.append(Console(context.new_page(), server.http, path))
        return consoles[-1]

    yield visit
    context.close()
    assert [mishap for console in consoles for mishap in console.mishaps] == []


@pytest.fixture
def console(start: Callable[..., Server], visit: Callable[..., Console]) -> Console:
    """The console of a server with the example graph."""
    return visit(start(data=BACHELET))
