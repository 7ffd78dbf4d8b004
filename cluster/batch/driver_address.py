"""How a worker job finds its driver: by a file in the site's private folder.

A job's script holds no address, so a job that waits in the queue can serve whichever driver runs when it
starts, and keeps its place when one driver hands over to the next.
"""

import contextlib
import ipaddress
import json
import socket
from collections.abc import Iterator
from pathlib import Path

import psutil
from distributed.comm.addressing import get_address_host_port
from distributed.utils import get_ip_interface

from ..dask_cluster.tls_keys import read_keys
from ..executor import ClusterError

CONTACT = "contact.json"

_CONNECT_SECONDS = 5.0


def own_hosts(interface: str | None) -> list[str]:
    """The addresses at which workers may reach this process. None is found by a call to the outside."""
    try:
        host = str(get_ip_interface(interface) if interface else socket.gethostbyname(socket.gethostname()))
    except (ValueError, OSError) as error:
        raise ClusterError(
            f"the address of {socket.gethostname()} is unknown ({error}). Set `interface` in the profile"
        ) from None
    if interface or not ipaddress.ip_address(host).is_loopback:
        return [host]
    # Debian gives a host's own name the address 127.0.1.1, which serves only the jobs on that host.
    up = {name for name, state in psutil.net_if_stats().items() if state.isup}
    others = [
        item.address
        for name, items in psutil.net_if_addrs().items()
        for item in items
        if name in up and item.family == socket.AF_INET and not ipaddress.ip_address(item.address).is_loopback
    ]
    return [host, *dict.fromkeys(others)]


@contextlib.contextmanager
def published(folder: Path, addresses: list[str], keys: Path) -> Iterator[None]:
    draft = folder / f"{CONTACT}.partial"
    draft.write_text(json.dumps({"host": socket.gethostname(), "addresses": addresses, "keys": keys.name}))
    path = draft.replace(folder / CONTACT)
    try:
        yield
    finally:
        path.unlink(missing_ok=True)


def find_driver(folder: Path) -> tuple[str, str, Path]:
    """The driver's address that answers, this host's own address on the way there, and the keys."""
    try:
        contact = json.loads((folder / CONTACT).read_text())
    except FileNotFoundError:
        raise OSError(f"no driver is running, or this node does not see {folder}") from None
    addresses, troubles = contact["addresses"], []
    if len(addresses) > 1 and contact["host"] != socket.gethostname():
        addresses = addresses[1:]  # the first is on loopback
    for address in addresses:
        try:
            with socket.create_connection(get_address_host_port(address), _CONNECT_SECONDS) as link:
                return address, link.getsockname()[0], folder / contact["keys"]
        except OSError as error:
            troubles.append(f"{address}: {error.strerror or error}")
    raise OSError(f"the driver on {contact['host']} does not answer ({'; '.join(troubles)})")


def running_driver(folder: Path) -> str | None:
    """The host of the driver that has left its address in the folder, if it is still there.

    A driver that was killed leaves the file behind, and its port may be another program's by now. Only the
    driver itself holds the keys.
    """
    with contextlib.suppress(OSError, ValueError, KeyError):
        address, _, keys = find_driver(folder)
        tls = read_keys(keys).get_connection_args("client")["ssl_context"]
        with socket.create_connection(get_address_host_port(address), _CONNECT_SECONDS) as link:
            tls.wrap_socket(link).close()
        return str(json.loads((folder / CONTACT).read_text())["host"])
    return None
