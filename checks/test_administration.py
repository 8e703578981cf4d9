"""Databases and users through Neo4j's Python driver, and a kill at each step of each command."""

import itertools
import os
import re
import shutil
import subprocess
from pathlib import Path

import neo4j
import pytest
from neo4j.exceptions import AuthError, ClientError, Forbidden

OWNER = ("neo4j", "secret")


@pytest.mark.parametrize("scheme", ["bolt", "neo4j", "http"])
def test_the_python_driver_manages_databases_and_users(start, tmp_path, scheme):
    server = start("--databases", str(tmp_path / "all"), TRISKEL_PASSWORD=OWNER[1])

    def connect(auth):
        return neo4j.GraphDatabase.driver(server.address(scheme), auth=auth)

    with connect(OWNER) as owner, owner.session(database="system") as system:
        summary = owner.execute_query("CREATE DATABASE $n", n="films", database_="system").summary
        assert (summary.counters.system_updates, summary.counters.contains_updates) == (1, False)
        with pytest.raises(ClientError, match="already exists"):
            system.run("CREATE DATABASE films").consume()
        with system.begin_transaction() as transaction:
            transaction.run("CREATE USER $name SET PASSWORD $pw", name="ada", pw="first").consume()
            transaction.run("GRANT ROLE editor TO ada").consume()
        assert system.run("SHOW USERS YIELD user, roles").values() == [
            ["ada", ["editor"]],
            ["neo4j", ["admin"]],
        ]

        with connect(("ada", "first")) as ada:
            with pytest.raises(ClientError) as raised:
                ada.execute_query("RETURN 1", database_="films")
            assert raised.value.code == "Neo.ClientError.Security.CredentialsExpired"
            with ada.session(database="system") as session:
                session.run("ALTER CURRENT USER SET PASSWORD FROM 'first' TO 'é'").consume()
        with connect(("ada", "é")) as ada:
            ada.execute_query("CREATE (:Film)", database_="films")
            count = "MATCH (n) RETURN count(n)"
            counts = [
                ada.execute_query(count, database_=name)[0][0][0] for name in ["films", "neo4j"]
            ]
            assert counts == [1, 0]
            system.run("DENY WRITE ON GRAPH films TO editor").consume()
            for text in ["CREATE (:Film)", "DROP DATABASE films"]:
                with pytest.raises(Forbidden):
                    ada.execute_query(text, database_="films")
            system.run("DROP DATABASE films").consume()
            assert system.run("SHOW DATABASES").value("name") == ["neo4j", "system"]
            system.run("DROP USER ada").consume()
            with pytest.raises(AuthError):
                ada.execute_query(count, database_="neo4j")


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_the_javascript_driver_manages_databases_and_users(start, tmp_path, scheme):
    server = start("--databases", str(tmp_path / "all"), TRISKEL_PASSWORD=OWNER[1])
    script = Path(__file__).with_name("administration.js")
    subprocess.run(["node", script, server.address(scheme)], check=True, timeout=300)


def test_a_driver_without_credentials_reads_a_public_server(start):
    server = start("--public-read", TRISKEL_PASSWORD=OWNER[1])
    with neo4j.GraphDatabase.driver(server.address("neo4j")) as driver:
        with pytest.raises(AuthError):
            driver.execute_query("CREATE ()")
        assert driver.execute_query("MATCH (n) RETURN count(n)").records[0][0] == 0


SET_UP = """CREATE DATABASE a; CREATE ROLE r; GRANT ACCESS ON DATABASE a TO r;
CREATE USER ada SET PASSWORD 'secret' CHANGE NOT REQUIRED; GRANT ROLE r TO ada"""
LISTINGS = [
    "SHOW DATABASES YIELD name, currentStatus",
    "SHOW USERS",
    "SHOW ROLES",
    "SHOW PRIVILEGES",
]
# strace counts the calls of each kind apart.
STEPS = ["/^rename", "fsync", "/^mkdir", "/^unlink"]


class Victim:
    """A server that strace can kill at the start of a system call."""

    def __init__(self, folder):
        command = [os.environ["TRISKEL"], "serve", "db", "--databases", "all", "--log-level=error"]
        command += ["--bind", "127.0.0.1:0", "--bolt", "127.0.0.1:0"]
        self.folder = folder
        self.process = subprocess.Popen(
            command,
            cwd=folder,
            env={"TRISKEL_PASSWORD": OWNER[1]},
            stderr=subprocess.PIPE,
            text=True,
        )
        self.http, self.bolt = re.findall(r"\w+://[\d.:]+", self.process.stderr.readline())

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.process.kill()
        self.process.communicate()

    def run(self, script, user="neo4j"):
        command = [os.environ["TRISKEL"], "query", self.http, script]
        variables = {"TRISKEL_USER": user, "TRISKEL_PASSWORD": "secret"}
        done = subprocess.run(command, env=variables, capture_output=True, check=False)
        return done.returncode == 0

    def survives(self, script, user, step, number):
        injection = f"inject={step}:signal=KILL:when={number}"
        strace = ["strace", "-f", "-o", os.devnull, "-e", injection, "-p", str(self.process.pid)]
        with subprocess.Popen(strace, stderr=subprocess.PIPE, text=True) as tracer:
            assert "attached" in tracer.stderr.readline()
            is_acknowledged = self.run(script, user)
            if not is_acknowledged:
                assert self.process.wait(10) == -9
            tracer.terminate()
        return is_acknowledged

    def state(self):
        with neo4j.GraphDatabase.driver(self.bolt, auth=OWNER) as driver, driver.session() as it:
            listings = [it.run(text).values() for text in LISTINGS]
            names = [name for name, _ in listings[0] if name != "system"]
            counts = [it.run(f"USE {name} MATCH (n) RETURN count(n)").value() for name in names]
        folders = [path.name for path in (self.folder / "all").glob("**/") if path.is_dir()]
        return listings, counts, sorted(folders), self.run("SHOW CURRENT USER", "ada")


@pytest.mark.parametrize(
    "script",
    [
        "CREATE DATABASE b",
        "DROP DATABASE a",
        "CREATE OR REPLACE DATABASE a",
        "CREATE USER bo SET PASSWORD 'x'",
        "ALTER USER ada SET PASSWORD 'x' SET HOME DATABASE a",
        "ALTER CURRENT USER SET PASSWORD FROM 'secret' TO 'x'",
        "DROP USER ada",
        "CREATE ROLE s AS COPY OF r",
        "DROP ROLE r",
        "GRANT ROLE reader, editor TO ada",
        "REVOKE ROLE r FROM ada",
        "DENY WRITE ON GRAPH a, neo4j TO r, editor",
        "REVOKE ACCESS ON DATABASE a FROM r",
        "DROP DATABASE a; CREATE DATABASE b; GRANT ACCESS ON DATABASE b TO r",
    ],
)
def test_a_kill_leaves_a_command_done_or_not_done(tmp_path, script):
    user, model = "ada" if "CURRENT" in script else "neo4j", tmp_path / "model"
    model.mkdir()
    with Victim(model) as server:
        assert server.run(SET_UP)
        assert server.run("USE a CREATE ()")
        before = server.state()
    with Victim(shutil.copytree(model, tmp_path / "whole")) as server:
        assert server.run(script, user)
        after = server.state()

    seen = []
    for at, step in enumerate(STEPS):
        for number in itertools.count(1):
            folder = shutil.copytree(model, tmp_path / f"{at}-{number}")
            with Victim(folder) as server:
                if server.survives(script, user, step, number):
                    break
            with Victim(folder) as server:
                seen.append([before, after].index(server.state()))
    assert set(seen) == {0, 1}
