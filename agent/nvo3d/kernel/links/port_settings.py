"""A port's speed, autonegotiation, FEC and flow control. What the plan no longer asks for is put back."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.ledger import Ledger
from nvo3d.kernel.netlink import ethtool
from nvo3d.plan.links import Ethernet, Link

_ORIGINAL, _APPLIED = "ethernet", "ethernet applied"
_UNKNOWN_SPEED = {"speed": None}


@dataclass(frozen=True, slots=True)
class _Setting:
    """Values are as JSON has them, since the ledger keeps them."""

    name: str
    is_wanted: Callable[[Ethernet], bool]
    wanted: Callable[[str, Ethernet], Any]
    read: Callable[[str], Any]
    write: Callable[[str, Any], None]


def converge(link: Link, ledger: Ledger, corrections: Corrections) -> None:
    """Any change makes the port lose its carrier for a moment, so one that is right is not touched."""
    originals = ledger.read(link.name, _ORIGINAL)
    for setting in _SETTINGS if link.ethernet or originals else ():
        ethernet = link.ethernet if link.ethernet and setting.is_wanted(link.ethernet) else None
        try:
            if ethernet:
                _settle(link, setting, setting.wanted(link.name, ethernet), ledger, corrections)
            elif setting.name in originals and _settle(link, setting, originals[setting.name], ledger, corrections):
                _release(link.name, setting, ledger, corrections)
        except OSError as error:
            corrections.fail(f"port {link.name}", f"cannot have this {setting.name}: {error.strerror}", link.origin)


def _settle(link: Link, setting: _Setting, wanted: Any, ledger: Ledger, corrections: Corrections) -> bool:
    found = setting.read(link.name)
    applied, shown = ledger.read(link.name, _APPLIED).get(setting.name, (None, None))
    # Drivers do not all show what they were given, and few show a speed while the link is down.
    if found == wanted or (applied == wanted and found in (shown, _UNKNOWN_SPEED)):
        return True

    def write() -> None:
        recorded = setting.name in ledger.read(link.name, _ORIGINAL)
        ledger.note(link.name, _ORIGINAL, setting.name, found)
        try:
            setting.write(link.name, wanted)
        except OSError:
            if not recorded:  # the driver would refuse to put it back, too
                ledger.strike(link.name, _ORIGINAL, setting.name)
            raise
        ledger.strike(link.name, _APPLIED, setting.name)
        ledger.note(link.name, _APPLIED, setting.name, [wanted, setting.read(link.name)])

    return corrections.correct(f"port {link.name}", f"has another {setting.name}", link.origin, write)


def _release(port: str, setting: _Setting, ledger: Ledger, corrections: Corrections) -> None:
    for topic in () if corrections.auditing else (_ORIGINAL, _APPLIED):
        ledger.strike(port, topic, setting.name)


def _wanted_speed(port: str, ethernet: Ethernet) -> dict[str, Any]:
    if not ethernet.autonegotiation:
        return {"speed": ethernet.speed, "duplex": ethernet.duplex or "Full"}
    modes = ethtool.link_modes(port)
    if matching := modes.matching(ethernet.speed, ethernet.duplex):
        return {"advertised": matching}
    known = ", ".join(modes.supported) or "none"
    raise OSError(0, f"it can negotiate no such mode (it has {known}); to force one, turn auto-negotiate off")


def _read_speed(port: str) -> dict[str, Any]:
    modes = ethtool.link_modes(port)
    if modes.autonegotiation:
        return {"advertised": list(modes.advertised)}
    return {"speed": modes.speed, "duplex": modes.duplex} if modes.speed else dict(_UNKNOWN_SPEED)


def _write_speed(port: str, value: dict[str, Any]) -> None:
    if "advertised" in value:
        ethtool.advertise(port, value["advertised"])
    else:
        ethtool.fix_speed(port, value["speed"], value.get("duplex"))


# The speed is first, because it decides which FEC modes a port has.
_SETTINGS = (
    _Setting("speed or duplex", lambda one: bool(one.speed or one.duplex), _wanted_speed, _read_speed, _write_speed),
    _Setting("FEC mode", lambda one: one.fec is not None, lambda _, one: [one.fec], ethtool.fec, ethtool.set_fec),
    _Setting("flow control", lambda one: one.flow_control, lambda *_: [0, 1, 1], ethtool.pause, ethtool.set_pause),
)
