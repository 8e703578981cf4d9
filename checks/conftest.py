"""A server of each test's own, on loopback. `checks/run` names its binary in TRISKEL."""

import os
import re
import subprocess
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pytest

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

    def start(*flags: str, **variables: str) -> Server:
        command = [os.environ["TRISKEL"], "serve", str(tmp_path / "db"), *flags]
        command += ["--bind", "127.0.0.1:0", "--bolt", "127.0.0.1:0"]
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
