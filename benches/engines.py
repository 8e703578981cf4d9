"""Loads, starts and queries each engine. Every server listens on loopback only."""

import copy
import http.client
import json
import os
import socket
import subprocess
import tempfile
import time
import urllib.parse
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

TSV = "text/tab-separated-values"


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return int(probe.getsockname()[1])


def peak_memory(pid: int) -> int:
    """The most resident memory that a running process has held, in bytes."""
    status = Path(f"/proc/{pid}/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) * 1024


def tail(log: IO[bytes]) -> str:
    log.seek(0)
    return log.read()[-2000:].decode(errors="replace")


def run_measured(command: list[str]) -> int:
    """Runs a command to its end and returns its peak resident memory in bytes."""
    with tempfile.TemporaryFile() as log:
        process = subprocess.Popen(command, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"failed: {' '.join(command)}\n{tail(log)}")
    return usage.ru_maxrss * 1024


class Engine:
    """One engine with one database folder."""

    keeps_connection = True

    def __init__(self, folder: Path, timeout: int) -> None:
        self.folder, self.timeout, self.port = folder, timeout, free_port()
        self.connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=timeout + 2)
        self.process: subprocess.Popen[bytes] | None = None

    def load(self, data: Path) -> int:
        """Builds the database and returns the peak memory that took."""
        raise NotImplementedError

    def server_command(self) -> list[str]:
        raise NotImplementedError

    def disk_size(self) -> int:
        return sum(file.stat().st_size for file in self.folder.rglob("*") if file.is_file())

    def start(self) -> None:
        with tempfile.TemporaryFile() as log:
            self.process = subprocess.Popen(self.server_command(), stdout=log, stderr=log)
            for _ in range(1200):
                try:
                    socket.create_connection(("127.0.0.1", self.port)).close()
                    return
                except OSError:
                    if self.process.poll() is not None:
                        break
                    time.sleep(0.1)
            self.stop()
            raise SystemExit(f"did not start: {' '.join(self.server_command())}\n{tail(log)}")

    def stop(self) -> None:
        self.connection.close()
        if self.process:
            self.process.kill()
            self.process.wait()

    @contextmanager
    def serving(self) -> Iterator[None]:
        self.start()
        try:
            yield
        finally:
            self.stop()

    def post(self, path: str, body: str, content_type: str, accept: str) -> bytes:
        headers = {"Content-Type": content_type, "Accept": accept}
        try:
            self.connection.request("POST", path, body.encode(), headers)
            response = self.connection.getresponse()
            answer = response.read()
        except (OSError, http.client.HTTPException):
            self.connection.close()
            raise
        if not self.keeps_connection:
            self.connection.close()
        if response.status >= 300:
            raise http.client.HTTPException(f"{response.status} {answer[:200]!r}")
        return answer

    def processor_time(self) -> float:
        """The seconds that the server has used so far."""
        assert self.process
        # Linux's clock for all threads of another process.
        return time.clock_gettime(~self.process.pid << 3 | 2)

    def timed(self, request: Callable[[], bytes]) -> tuple[bytes, float, float]:
        """An answer, the seconds that it took, and the server's processor time for it."""
        start, used = time.perf_counter(), self.processor_time()
        answer = request()
        return answer, time.perf_counter() - start, self.processor_time() - used

    def sparql(self, query: str) -> bytes:
        return self.post("/sparql", query, "application/sparql-query", TSV)


class Triskel(Engine):
    binary = os.environ.get("TRISKEL", "triskel")
    flags: tuple[str, ...] = ()

    def load(self, data: Path) -> int:
        return run_measured([self.binary, "import", str(self.folder), str(data)])

    def server_command(self) -> list[str]:
        options = ["--bind", f"127.0.0.1:{self.port}", "--timeout", str(self.timeout)]
        return [self.binary, "serve", str(self.folder), *options, *self.flags]

    def add_bolt(self) -> str:
        """Makes the server speak Bolt too, and returns the address for a driver."""
        address = f"127.0.0.1:{free_port()}"
        self.flags += ("--bolt", address)
        return f"bolt://{address}"

    def metrics(self) -> dict[str, float]:
        self.connection.request("GET", "/metrics")
        lines = self.connection.getresponse().read().decode().splitlines()
        samples = (line.removeprefix("triskel_").split() for line in lines if line[0] != "#")
        return {name: float(value) for name, value in samples}

    def client(self) -> "Triskel":
        """Another connection to the same server."""
        other = copy.copy(self)
        other.connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=self.timeout)
        return other

    def cypher(self, query: str) -> list[list[object]]:
        body, kind = json.dumps({"statement": query}), "application/json"
        return list(json.loads(self.post("/db/neo4j/query/v2", body, kind, kind))["data"]["values"])

    def dgql(self, query: str) -> bytes:
        return self.post("/dgql", query, "text/plain", TSV)


class Oxigraph(Engine):
    def load(self, data: Path) -> int:
        peak = run_measured(["oxigraph", "load", "-l", str(self.folder), "-f", str(data)])
        return max(peak, run_measured(["oxigraph", "optimize", "-l", str(self.folder)]))

    def server_command(self) -> list[str]:
        options = ["-b", f"127.0.0.1:{self.port}", "--timeout-s", str(self.timeout)]
        return ["oxigraph", "serve-read-only", "-l", str(self.folder), *options]

    def sparql(self, query: str) -> bytes:
        return self.post("/query", query, "application/sparql-query", TSV)


class MillenniumDb(Engine):
    """Needs an `mdb` on PATH that listens on loopback; a stock one listens on every interface."""

    keeps_connection = False

    def load(self, data: Path) -> int:
        return run_measured(["mdb", "import", str(data), str(self.folder)])

    def server_command(self) -> list[str]:
        options = ["-p", str(self.port), "-t", str(self.timeout), "--browser", "false"]
        return ["mdb", "server", str(self.folder), *options, "--versioned-buffer", "4GB"]


class Virtuoso(Engine):
    GRAPH = "urn:data"
    keeps_connection = False

    def __init__(self, folder: Path, timeout: int) -> None:
        super().__init__(folder, timeout)
        self.sql_port = free_port()

    def load(self, data: Path) -> int:
        self.folder.mkdir(parents=True)
        script = f"ld_add('{data}', '{self.GRAPH}'); rdf_loader_run(); checkpoint;"
        with self.serving():
            address = f"127.0.0.1:{self.sql_port}"
            run_measured(["isql-vt", address, "dba", "dba", f"exec={script}"])
            assert self.process
            return peak_memory(self.process.pid)

    def server_command(self) -> list[str]:
        settings = self.folder / "virtuoso.ini"
        settings.write_text(
            f"[Database]\nDatabaseFile={self.folder}/data.db\nErrorLogFile={self.folder}/log\n"
            f"TransactionFile={self.folder}/data.trx\nxa_persistent_file={self.folder}/data.pxa\n"
            f"TempStorage=TempDatabase\n[TempDatabase]\nDatabaseFile={self.folder}/temp.db\n"
            f"TransactionFile={self.folder}/temp.trx\n"
            f"[Parameters]\nServerPort=127.0.0.1:{self.sql_port}\nDisableUnixSocket=1\n"
            f"DirsAllowed={self.folder.parent}\nNumberOfBuffers=500000\nMaxDirtyBuffers=380000\n"
            "MaxQueryMem=2G\nThreadsPerQuery=2\n"
            f"[HTTPServer]\nServerPort=127.0.0.1:{self.port}\nServerThreads=4\nMaxKeepAlives=4\n"
            f"[SPARQL]\nResultSetMaxRows=1000000\nMaxQueryExecutionTime={self.timeout}\n"
        )
        return ["virtuoso-t", "+foreground", "+configfile", str(settings)]

    def sparql(self, query: str) -> bytes:
        form = urllib.parse.urlencode({"query": query, "default-graph-uri": self.GRAPH})
        return self.post("/sparql", form, "application/x-www-form-urlencoded", TSV)


ENGINES = {"triskel": Triskel, "oxigraph": Oxigraph, "virtuoso": Virtuoso, "mdb": MillenniumDb}
