"""Serving a site from memory, on loopback only."""

import errno
from contextlib import suppress
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import PurePosixPath
from urllib.parse import unquote

from sdslab.errors import InputError
from sdslab.playground.site import Site

LOOPBACK = "127.0.0.1"
# A browser keeps saved work by port, so the same one is used whenever it is free.
USUAL_PORT = 8253

_TYPES = {
    ".html": "text/html; charset=utf-8",
    ".js": "text/javascript",
    ".mjs": "text/javascript",
    ".json": "application/json",
    ".wasm": "application/wasm",
}


def site_server(site: Site, port: int | None = None) -> ThreadingHTTPServer:
    class Handler(BaseHTTPRequestHandler):
        def do_GET(self) -> None:
            name = unquote(self.path.partition("?")[0]).removeprefix("/") or "index.html"
            if name not in site:
                self.send_error(HTTPStatus.NOT_FOUND)
                return
            self.send_response(HTTPStatus.OK)
            kind = _TYPES.get(PurePosixPath(name).suffix, "application/octet-stream")
            self.send_header("Content-Type", kind)
            self.send_header("Content-Length", str(len(site[name])))
            # The runtime's paths hold its version; the page is made anew at each start.
            lasts = name.startswith("runtime/")
            self.send_header("Cache-Control", "max-age=86400" if lasts else "no-cache")
            self.end_headers()
            with suppress(ConnectionError):
                self.wfile.write(site[name])

        def log_message(self, format: str, *args: object) -> None:
            pass

    try:
        return ThreadingHTTPServer((LOOPBACK, USUAL_PORT if port is None else port), Handler)
    except OSError as error:
        if port is None and error.errno == errno.EADDRINUSE:
            return ThreadingHTTPServer((LOOPBACK, 0), Handler)
        raise InputError(f"cannot serve on port {port or USUAL_PORT}: {error.strerror}") from error
