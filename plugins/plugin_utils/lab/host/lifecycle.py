"""`lab_up`: from a fabric to a running twin, or to nothing at all."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable

from ...fabric.intent import Fabric
from ...platforms import stand_ins
from .. import folder
from ..errors import LabError
from ..topology import Host, Node, Topology
from . import kernels, twin_topology, unmanaged_routers
from .client import Lab, Platform


def up(lab: Lab, fabric: Fabric, platform: Platform, daemons: Iterable[str], say: Callable[[str], None]) -> bool:
    """A running lab is recabled, and its nodes keep their configuration. Return whether anything changed."""
    topology = twin_topology.topology(fabric, daemons)
    topology.check()
    running = _reusable(lab, topology, platform)
    if running:
        topology = twin_topology.topology(fabric, daemons, lab.topology)
    for notice in filter(None, (stand_ins.notice(fabric), unmanaged_routers.notice(fabric))):
        say(notice)
    try:
        if not running:
            lab.start(platform, topology.features(), say)
            hosts = sum(isinstance(member, Host) for member in topology.members)
            say(f"Starting {len(fabric.nodes)} nodes and {hosts} test hosts.")
        changed = lab.apply(topology)
        changed |= folder.write(
            lab.dir / "hosts.json", json.dumps(twin_topology.listing(fabric, topology), indent=2) + "\n"
        )
        for member in topology.members:
            if isinstance(member, Node):
                lab.await_agent(member.name)
        if os.geteuid() == 0 and "SUDO_UID" in os.environ:
            folder.give(lab.dir, int(os.environ["SUDO_UID"]), int(os.environ.get("SUDO_GID", -1)))
        lab.keep()
    except BaseException:
        if not running:
            lab.stop()
        raise
    return changed


def would_change(lab: Lab, fabric: Fabric, platform: Platform, daemons: Iterable[str]) -> bool:
    topology = twin_topology.topology(fabric, daemons)
    topology.check()
    if not _reusable(lab, topology, platform):
        return True
    now = lab.topology
    topology = twin_topology.topology(fabric, daemons, now)
    return set(now.members) != set(topology.members) or now.far_ends() != topology.far_ends()


def _reusable(lab: Lab, topology: Topology, platform: Platform) -> bool:
    """Whether the lab runs already. One that cannot serve is never replaced unasked: it holds the user's work."""
    running = lab.running_on()
    if not running:
        return False
    kernel, advice = running["kernel"], "run nvo3.fabric.lab_down first"
    if platform.kernel not in ("auto", kernel, "host" if kernel == "host" else "guest"):
        raise LabError(f"the lab in {lab.dir} runs on the {kernel} kernel, not on {platform.kernel}: {advice}")
    if running["release"] != (platform.release or running["release"]):
        raise LabError(f"the lab in {lab.dir} runs Debian {running['release']}, not {platform.release}: {advice}")
    if kernel == "host" and (missing := kernels.host_lacks(topology.features() - set(running["features"]))):
        raise LabError(f"the lab in {lab.dir} runs on the host's kernel, which lacks {', '.join(missing)}: {advice}")
    return True
