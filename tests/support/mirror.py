"""A mirror of the archives on loopback. As a proxy, it forwards only tunnels."""

import contextlib
import select
import socket
import ssl
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

ERROR_PAGE = b"<!DOCTYPE html>\n<html><body>Forbidden</body></html>\n"


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.requests.append(self.path)
        self.server.headers.append(self.headers)
        content = self.server.files.get(urlsplit(self.path).path)
        if isinstance(content, list):
            content = content.pop(0) if len(content) > 1 else content[0]
        with contextlib.suppress(ConnectionError):
            if callable(content):
                content(self)
            elif content is None:
                self.answer(403, ERROR_PAGE)
            else:
                self.answer(200, content)

    def do_CONNECT(self):
        self.server.requests.append(self.path)
        port = int(self.path.removeprefix("127.0.0.1:"))
        with socket.create_connection(("127.0.0.1", port)) as far, contextlib.suppress(OSError):
            self.answer(200, Content_Length=None)
            other = {far: self.connection, self.connection: far}
            while ready := select.select(other, [], [], 30)[0]:
                if not (data := ready[0].recv(65_536)):
                    break
                other[ready[0]].sendall(data)

    def answer(self, status, body=b"", **headers):
        """A header that is None is left out."""
        self.send_response_only(status)
        usual = {"Content_Length": len(body), "Date": self.date_time_string()}
        for name, value in (usual | headers).items():
            if value is not None:
                self.send_header(name.replace("_", "-"), str(value))
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, *_):
        pass


def answer(status, body=b"", **headers):
    return lambda handler: handler.answer(status, body, **headers)


@contextlib.contextmanager
def mirror(files, certificate=None):
    """A server with `url`, `files`, and the `requests` (paths) and `headers` that it has had.

    A path, which starts with a slash, maps to bytes, to a function of the request's handler, or
    to a list of those for successive requests. Any other gets 403 and a page, as from the archive.
    """
    with ThreadingHTTPServer(("127.0.0.1", 0), _Handler) as server:
        server.files, server.requests, server.headers = dict(files), [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        if certificate:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(*certificate)
            server.socket = context.wrap_socket(server.socket, server_side=True)
            server.url = server.url.replace("http", "https")
        server.closing = threading.Event()
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        try:
            yield server
        finally:
            server.closing.set()
            server.shutdown()
