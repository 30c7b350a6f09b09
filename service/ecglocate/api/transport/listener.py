"""Opens the listening socket before anything slow, so that a wrong address is told at once."""

import ipaddress
import socket

from ecglocate.api.settings import ServeSettings
from ecglocate.errors import InputError


def is_loopback(address: str) -> bool:
    """Return True if only this machine can reach the address."""
    return ipaddress.ip_address(address.partition("%")[0]).is_loopback


def listen(settings: ServeSettings) -> socket.socket:
    """Open the socket. An address that others can reach needs keys, or their waiver."""
    try:
        found = socket.getaddrinfo(settings.host.strip("[]"), settings.port, type=socket.SOCK_STREAM)
    except OSError, UnicodeError:
        raise InputError("invalid_setting", f"--host: got {settings.host!r}, which is no address") from None
    family, kind, protocol, _, address = min(found, key=lambda entry: entry[0] != socket.AF_INET)
    if not (is_loopback(str(address[0])) or settings.api_keys or settings.allow_no_keys):
        raise InputError(
            "keys_needed",
            f"--host {settings.host} can be reached from other machines: set API keys (ECGLOCATE_API_KEYS), "
            "or waive them with --allow-no-keys",
        )
    # asyncio turns Nagle's 40 ms delay off only on a socket that names its protocol.
    listener = socket.socket(family, kind, protocol)
    try:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        listener.bind(address)
        listener.listen(2048)
    except OSError as error:
        listener.close()
        raise InputError(
            "cannot_listen",
            f"cannot listen on {settings.host}:{settings.port}: {error.strerror}; try another --port",
        ) from None
    return listener


def listener_url(listener: socket.socket) -> str:
    """Return the URL at which a client on this machine finds the socket."""
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
