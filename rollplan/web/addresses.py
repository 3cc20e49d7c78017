"""The names under which the server answers, and those that a class can reach."""

import ipaddress
import re
import socket
from dataclasses import dataclass
from urllib.parse import urlsplit

import psutil

from rollplan.errors import InputError

EVERYWHERE = ("0.0.0.0", "::")


def _as_address(name: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(name)
    except ValueError:
        return None


def _is_loopback(name: str) -> bool:
    address = _as_address(name)
    return address.is_loopback if address else name == "localhost"


def origin_of(url: str) -> str:
    if not re.fullmatch(r"https?://(\[[0-9a-f:]+]|[\w.-]+)(:\d+)?/?", url.lower(), re.ASCII):
        raise InputError(f"--public-url {url}: give it with no path, as in https://example.org")
    return url.lower().rstrip("/")


@dataclass(frozen=True)
class Address:
    host: str
    port: int
    public: str = ""  # the origin under which a proxy shows the server

    @property
    def is_shared(self) -> bool:
        return bool(self.public) or not _is_loopback(self.host.lower())

    @property
    def own(self) -> str:
        """For a browser on this computer."""
        return self._origin("127.0.0.1" if self.host in EVERYWHERE else self.host)

    def for_students(self) -> list[str]:
        """The likeliest first, and those of containers and VPNs last."""
        if self.public or self.host not in EVERYWHERE:
            return [self.public or self.own]
        up = {name for name, state in psutil.net_if_stats().items() if state.isup}
        found = sorted(
            (bool(re.match(r"docker|br-|v|tun|utun", name, re.IGNORECASE)), each.address)
            for name, addresses in psutil.net_if_addrs().items()
            for each in addresses
            if name in up and each.family == socket.AF_INET
            if not each.address.startswith(("127.", "169.254."))
        )
        return [self._origin(address) for _, address in found] or [self.own]

    def answers_to(self, header: str) -> bool:
        """Another site can point a name of its own at this machine, but not a number."""
        match = re.fullmatch(r"(?:\[([0-9a-f:.]+)\]|([\w.-]+))(?::\d+)?", header.lower(), re.ASCII)
        if not match:
            return False
        name = match[1] or match[2]
        if _is_loopback(name) or name == urlsplit(self.public).hostname:
            return True
        if _is_loopback(self.host.lower()):
            return False
        machine = socket.gethostname().lower()
        names = (self.host.lower(), machine, f"{machine.split('.')[0]}.local")
        return name in names or _as_address(name) is not None

    def _origin(self, host: str) -> str:
        return f"http://[{host}]:{self.port}" if ":" in host else f"http://{host}:{self.port}"
