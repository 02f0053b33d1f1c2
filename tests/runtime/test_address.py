"""The interfaces are made up, and no socket is opened."""

import socket
from types import SimpleNamespace

import pytest

psutil = pytest.importorskip("psutil")
address = pytest.importorskip("destruct.runtime.address")

NODE = {"lo": "127.0.0.1", "docker0": "172.17.0.1", "down0": "192.0.2.1", "eth0": "192.0.2.5", "ib0": "198.51.100.5"}


@pytest.mark.parametrize(
    ("interfaces", "named", "routed", "chosen"),
    [
        (NODE, "198.51.100.5", "eth0", "198.51.100.5"),
        (NODE, "127.0.1.1", "ib0", "198.51.100.5"),
        (NODE, "127.0.1.1", None, "192.0.2.5"),
        (NODE, "203.0.113.9", "eth0", "192.0.2.5"),
        ({"lo": "127.0.0.1"}, "127.0.1.1", None, "127.0.0.1"),
    ],
)
def test_the_scheduler_announces_an_address_that_others_can_reach(
    tmp_path, monkeypatch, interfaces, named, routed, chosen
):
    addresses = {name: [SimpleNamespace(family=socket.AF_INET, address=text)] for name, text in interfaces.items()}
    monkeypatch.setattr(psutil, "net_if_addrs", lambda: addresses)
    monkeypatch.setattr(psutil, "net_if_stats", lambda: {name: SimpleNamespace(isup=name != "down0") for name in NODE})
    monkeypatch.setattr(socket, "gethostbyname", lambda _: named)
    monkeypatch.setattr(address, "_ROUTES", tmp_path / "route")
    if routed:
        (tmp_path / "route").write_text(f"Iface\tDestination\ndocker0\t000011AC\n{routed}\t00000000\n")
    assert address.reachable_address() == chosen
