"""A way to a server on loopback, which can be cut without ending the server."""

import socket
import threading
from contextlib import suppress


def _copy(source, target):
    with suppress(OSError):
        while data := source.recv(1 << 16):
            target.sendall(data)
        target.shutdown(socket.SHUT_WR)


class Relay:
    def __init__(self, port):
        self._listener, self._links = socket.create_server(("127.0.0.1", 0)), []
        self.endpoint = f"http://127.0.0.1:{self._listener.getsockname()[1]}"
        self._thread = threading.Thread(target=self._accept, args=(port,), daemon=True)
        self._thread.start()

    def _accept(self, port):
        with suppress(OSError):
            while True:
                ends = self._listener.accept()[0], socket.create_connection(("127.0.0.1", port))
                self._links += ends
                for way in ends, ends[::-1]:
                    threading.Thread(target=_copy, args=way, daemon=True).start()

    def cut(self):
        with suppress(OSError):
            self._listener.shutdown(socket.SHUT_RDWR)
        self._thread.join(5)
        for own in self._listener, *self._links:
            with suppress(OSError):
                own.shutdown(socket.SHUT_RDWR)
            own.close()
