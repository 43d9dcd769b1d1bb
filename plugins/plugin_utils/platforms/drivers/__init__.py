"""The driver of each platform, and which host has which."""

from __future__ import annotations

from collections.abc import Callable

from ....module_utils.netconf.session import Paths, Session
from ...fabric.intent import Fabric
from ...rollout.errors import RolloutError
from .interface import Driver
from .linux import LinuxDriver
from .srlinux import SrLinuxDriver

DRIVERS: dict[str, Callable[[Fabric], Driver]] = {"linux": LinuxDriver, "srlinux": SrLinuxDriver}
_USUAL = "linux"


class Drivers:
    """A node has the platform that the fabric names. Any other host has the one that its hello shows."""

    def __init__(self, fabric: Fabric) -> None:
        self._drivers = {platform: driver(fabric) for platform, driver in DRIVERS.items()}
        self._named = {name: node.platform for name, node in fabric.managed.items()}
        self._seen: dict[str, str] = {}

    def __getitem__(self, host: str) -> Driver:
        return self._drivers[self._named.get(host) or self._seen.get(host, _USUAL)]

    def paths(self, host: str, session: Session) -> Paths:
        """Every job asks this first, so it is where a device is told from what the fabric takes it for."""
        runs = next((platform for platform, driver in self._drivers.items() if driver.recognises(session)), _USUAL)
        if (named := self._named.get(host, runs)) != runs:
            advice = "it does not" if runs == _USUAL else f"it runs {runs}"
            raise RolloutError(f"the fabric says that it runs {named}, but {advice}; set its platform")
        self._seen[host] = runs
        return self[host].paths(host, session)
