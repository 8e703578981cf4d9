"""A proxy on loopback that loses the replies to the console's queries, as a bad network would."""

import contextlib
import re
import select
import socket
import socketserver
import threading
from urllib.parse import urlsplit

QUERY = re.compile(rb"POST (/db/\w+)?/console/query")


class BreakingProxy(socketserver.ThreadingTCPServer):
    daemon_threads = True

    def __init__(self, target: str):
        super().__init__(("127.0.0.1", 0), Relay)
        self.target = ("127.0.0.1", urlsplit(target).port)
        self.http = f"http://127.0.0.1:{self.server_address[1]}"
        self.queries = 0
        # How many replies are yet to be lost, and whether nothing gets through after the first.
        self.losses = 0
        self.stays_down = self.is_down = False
        threading.Thread(target=self.serve_forever, args=[0.05], daemon=True).start()

    def __exit__(self, *_: object) -> None:
        self.shutdown()
        self.server_close()


class Relay(socketserver.BaseRequestHandler):
    server: BreakingProxy

    def handle(self) -> None:
        proxy, browser, is_query = self.server, self.request, False
        with socket.create_connection(proxy.target) as server, contextlib.suppress(OSError):
            while True:
                sender = select.select([browser, server], [], [])[0][0]
                data = sender.recv(1 << 16)
                if not data or proxy.is_down:
                    return
                if sender is browser:
                    proxy.queries += bool(QUERY.match(data))
                    is_query |= bool(QUERY.match(data))
                    server.sendall(data)
                elif is_query and proxy.losses > 0:
                    proxy.losses, proxy.is_down = proxy.losses - 1, proxy.stays_down
                    return
                else:
                    is_query = False
                    browser.sendall(data)
