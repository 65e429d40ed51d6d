"""Where the service listens, who may use it, and its limits."""

import ipaddress
import secrets
from dataclasses import dataclass
from pathlib import Path

from calib_core._messages import StudyError

MEGABYTE = 2**20
_SHORTEST_TOKEN = 16


@dataclass(frozen=True, kw_only=True)
class Limits:
    seconds: float
    memory: int  # MB, as is the next
    upload: int
    queue: int
    jobs: int  # that run at once


@dataclass(frozen=True, kw_only=True)
class Settings:
    host: str
    port: int
    data: Path
    limits: Limits
    token: str | None = None
    names: tuple[str, ...] = ()  # further host names that the service answers to

    def __post_init__(self) -> None:
        example = f"such as --token {secrets.token_urlsafe(18).replace('-', 'x')}"
        if self.token is None:
            if not is_loopback(self.host):
                raise StudyError(
                    f"--host {self.host}: other computers can reach this address, so it needs a token, "
                    f"{example}"
                )
            if self.names:
                raise StudyError(f"--allow-host: a name for other computers needs a token, {example}")
        elif len(self.token) < _SHORTEST_TOKEN or not all("!" <= letter <= "~" for letter in self.token):
            raise StudyError(
                f"--token: use {_SHORTEST_TOKEN} or more ASCII characters and no space, {example}"
            )


def as_address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.ip_address(host)
    except ValueError:
        return None


def is_loopback(host: str) -> bool:
    address = as_address(host)
    return host.lower() == "localhost" if address is None else address.is_loopback
