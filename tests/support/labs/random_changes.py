"""Changes to the example fabric under steady pings, and what their plans had announced."""

import contextlib
import re

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from support.labs.example_fabric import EXAMPLE, FLOWS, changed
from support.labs.lab import wait_for


def red(fabric):
    return fabric["tenants"][0]


def web(fabric):
    return red(fabric)["networks"][0]


def routed(name, vni, **more):
    return {"name": name, "vni": vni, "gateways": [f"198.19.{vni % 100}.1/24"], **more}


# Making these costs nothing. Taking some of them back does.
FREE = {
    "description": lambda f: (web(f).update(description="shop"), f["nodes"][2].update(description="rack 1")),
    "grown MTU": lambda f: f["underlay"].update(mtu=9100),
    "network's name": lambda f: web(f).update(name="www"),
    "new network": lambda f: red(f)["networks"].append(routed("new", 10040, tags=["compute"])),
    "new tenant": lambda f: f["tenants"].append(
        {"name": "more", "vni": 50003, "networks": [routed("n", 10050, ports=["leaf1:eth6", "leaf3:eth6"])]}
    ),
    "new port": lambda f: web(f)["ports"].append("leaf1:eth5"),
    "network on a further leaf": lambda f: web(f)["ports"].append("leaf3:eth5"),
    "second gateway": lambda f: web(f)["gateways"].append("198.19.11.1/24"),
    "drained spine": lambda f: f["nodes"][0].update(drained=True),
    "hold time": lambda f: f["underlay"].update(hold_time=15),
    "BFD": lambda f: f["underlay"].update(bfd=True),
    "no ARP suppression": lambda f: f["overlay"].update(arp_suppression=False),
}
CHANGES = FREE | {
    "password": lambda f: f["underlay"].update(password="s3cret"),
    "AS pool": lambda f: f["pools"].update(asn="65000-65100"),
    "a spine's AS": lambda f: f["nodes"][1].update(asn=64999),
    "tenant's name": lambda f: red(f).update(name="green"),
    "route target": lambda f: web(f).update(route_target="65000:1"),
    "tenant's route target": lambda f: red(f).update(route_target="65000:2"),
    "tenant's VNI": lambda f: red(f).update(vni=50009),
    "smaller MTU": lambda f: f["tenants"][1]["networks"][0].update(mtu=1500),
    "leak": lambda f: red(f).update(leak_from=["blue"]),
}


def answered(ping):
    return {int(number) for number in re.findall(r"bytes from .*icmp_seq=(\d+) ", ping.stdout)}


def lost_since(ping, start):
    """The requests after `start` that got no answer, and the newest that did."""
    before = max(answered(ping))
    wait_for(lambda: max(answered(ping)) > before + 2, f"answers to {ping.title}", pause=0.05)
    numbers = answered(ping)
    return len(set(range(start, max(numbers))) - numbers), max(numbers)


def toggle(net, names):
    """Make or take back each change in turn. Returns a row for each: what was announced, and what was lost."""
    made, fabric, rows = [], net.fabric, []
    with contextlib.ExitStack() as stack:
        pings = {flow: stack.enter_context(net.lab.steady_ping(*flow)) for flow in FLOWS}
        marks = {flow: max(answered(ping)) for flow, ping in pings.items()}
        for name in names:
            made = [one for one in CHANGES if (one in made) != (one == name)]
            document = changed(lambda f: [CHANGES[one](f) for one in made], EXAMPLE)  # noqa: B023
            report = net.deploy(document, say=lambda _text: None, health_settle=1.5)
            assert not report.failure, f"{name}: {report}"
            vnis, fabric = {one.instance: one.vni for one in fabric.networks}, loader.load(document)
            places = {(vnis[network], node) for network, one in report.impact.networks.items() for node in one.hosts}
            announced = {flow for flow, ends in FLOWS.items() if places.intersection(ends)}
            lost = {}
            for flow, ping in pings.items():
                lost[flow], marks[flow] = lost_since(ping, marks[flow])
            title = name if name in made else f"{name}, taken back"
            print(f"{title}: lost {list(lost.values())}", *report.changes, *report.impact.lines(), sep="\n    ")
            rows.append((title, report.impact, announced, {flow for flow in FLOWS if lost[flow]}))
    return rows


def judge(rows):
    warned = [(announced, lost) for _title, _impact, announced, lost in rows if announced]
    print(
        f"{len(rows)} changes; {len(warned)} announced a loss on a pinged flow, and in "
        f"{sum(not lost for _announced, lost in warned)} of those none came; "
        f"{sum(len(one - lost) for one, lost in warned)} of {sum(len(one) for one, _ in warned)} flows were spared"
    )
    assert [(title, lost - announced) for title, _impact, announced, lost in rows if lost - announced] == []
    assert [title for title, impact, *_ in rows if title in FREE and impact] == []
    assert any(lost for *_, lost in rows), "the pings saw no loss at all, so they prove nothing"
