"""The address at which other nodes can reach this one."""

import contextlib
import ipaddress
import socket
from pathlib import Path

import psutil

from destruct.runtime.progress import log

_ROUTES = Path("/proc/net/route")
_LOCAL_BRIDGES = ("docker", "virbr", "br-", "veth", "cni", "podman")


def reachable_address() -> str:
    """That of the host's name, unless it is loopback, as Debian's 127.0.1.1 is; then that of the default route."""
    is_up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    own = [
        (name, each.address)
        for name, addresses in psutil.net_if_addrs().items()
        for each in addresses
        if name in is_up and each.family == socket.AF_INET and _is_outward(each.address)
    ]
    if not own:
        log.warning("This node has only a loopback address, so only workers on this node can reach it")
        return "127.0.0.1"
    named, routed = _named_address(), _default_interface()
    return min(own, key=lambda each: (each[1] != named, each[0] != routed, each[0].startswith(_LOCAL_BRIDGES)))[1]


def _is_outward(text: str) -> bool:
    address = ipaddress.ip_address(text)
    return not (address.is_loopback or address.is_link_local)


def _named_address() -> str | None:
    try:
        return socket.gethostbyname(socket.gethostname())
    except OSError:
        return None


def _default_interface() -> str | None:
    with contextlib.suppress(OSError):
        for row in map(str.split, _ROUTES.read_text().splitlines()):
            if row[1:2] == ["00000000"]:
                return row[0]
    return None
