"""A port's speed, autonegotiation, FEC and flow control."""

from __future__ import annotations

import re
from typing import Literal

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, get
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.links import Ethernet

# Linux has one Reed-Solomon mode, whose code the driver picks by the speed and the lanes.
_FEC: dict[str, Literal["off", "baser", "rs"]] = {
    "FEC_DISABLED": "off",
    "FEC_FC": "baser",
    "FEC_RS528": "rs",
    "FEC_RS544": "rs",
    "FEC_RS544_2X_INTERLEAVE": "rs",
}
_DUPLEXES: dict[str, Literal["Half", "Full"]] = {"HALF": "Half", "FULL": "Full"}


def read(builder: PlanBuilder, interface: Tree, path: Path) -> Ethernet | None:
    """None where only the model's defaults are written: they leave a port as the host has set it up."""
    config, place = get(interface, "ethernet/config", {}), path.child("ethernet/config")
    speed = re.fullmatch(r"SPEED_(\d+)([MG])B", config.get("port-speed", ""))
    found = Ethernet(
        autonegotiation=config.get("auto-negotiate", True),
        speed=int(speed[1]) * (1000 if speed[2] == "G" else 1) if speed else None,
        duplex=_DUPLEXES.get(config.get("duplex-mode")),
        fec=_FEC.get(config.get("fec-mode")),
        flow_control=config.get("enable-flow-control", False),
    )
    if "port-speed" in config and not speed:
        builder.refuse(place.child("port-speed"), "SPEED_UNKNOWN is only ever reported; give a speed, or none")
    elif not found.autonegotiation and not speed:
        builder.refuse(place.child("auto-negotiate"), "a port that does not negotiate needs a port-speed")
    elif found != Ethernet() and interface["config"]["type"] != "ethernetCsmacd":
        builder.refuse(place, "only a port has a speed, FEC and flow control; set them on the members of a LAG")
    return None if found == Ethernet() else found
