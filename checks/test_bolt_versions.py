"""Bolt 4 with the clients of its time, and Bolt over WebSocket from a browser."""

import os
import socket
import subprocess
import sys
from pathlib import Path

import pytest

CLIENTS = [
    ("bolt", "py2neo"),
    *[(it, str(minor)) for it in ["bolt", "neo4j"] for minor in range(5)],
]
ECHO = """async address => {
    const driver = neo4j.driver(address, neo4j.auth.basic('neo4j', 'secret'))
    const text = 'é'.repeat(2000000)
    try {
        await driver.getServerInfo()
        const { records } = await driver.executeQuery('CREATE (n:A {text: $text}) RETURN n', { text })
        return records[0].get('n').properties.text === text
    } catch (error) {
        return error.code
    } finally {
        await driver.close()
    }
}"""


@pytest.mark.parametrize(("scheme", "client"), CLIENTS)
def test_an_older_client(start, scheme, client):
    address = start(TRISKEL_PASSWORD="secret").address(scheme)
    command = [sys.executable, Path(__file__).with_name("older_clients.py"), address, client]
    subprocess.run(command, check=True, timeout=60, env={"PYTHONPATH": os.environ["OLDER_CLIENTS"]})


@pytest.mark.parametrize(
    ("flags", "outcome"), [(["--cors", "*"], True), ([], "ServiceUnavailable")]
)
def test_a_page_speaks_bolt_only_if_its_origin_is_allowed(start, browser, flags, outcome):
    server = start(*flags, TRISKEL_PASSWORD="secret")
    bundle = Path(os.environ["NODE_PATH"]) / "neo4j-driver/lib/browser/neo4j-web.min.js"
    with browser.new_context() as context:
        page = context.new_page()
        page.goto(server.http + "/health")
        page.add_script_tag(path=bundle)
        assert page.evaluate(ECHO, server.bolt) == outcome


@pytest.mark.parametrize(
    ("host", "reply"), [("localhost", b"Triskel"), ("a.test", b"--allow-host")]
)
def test_a_site_that_points_its_name_at_the_server_is_not_let_in(server, host, reply):
    def frame(opcode, data):
        return bytes([0x80 | opcode, 0x80 | len(data), 0, 0, 0, 0]) + data

    lines = ["GET / HTTP/1.1", f"Host: {host}", f"Origin: http://{host}", "Connection: Upgrade"]
    lines += ["Upgrade: websocket", "Sec-WebSocket-Version: 13", f"Sec-WebSocket-Key: {'A' * 22}=="]
    with socket.create_connection(server.bolt.removeprefix("bolt://").split(":"), 10) as client:
        client.sendall("\r\n".join([*lines, "", ""]).encode())
        assert client.recv(4096).startswith(b"HTTP/1.1 101")
        # Neither a ping nor an empty message is part of the stream.
        handshake = b"\x60\x60\xb0\x17\x00\x00\x00\x05".ljust(20, b"\0")
        client.sendall(frame(9, b"ping") + frame(2, b"") + frame(2, handshake))
        client.sendall(frame(2, b"\x00\x03\xb1\x01\xa0\x00\x00\x00\x02\xb0\x02\x00\x00"))
        assert reply in client.makefile("rb").read()
