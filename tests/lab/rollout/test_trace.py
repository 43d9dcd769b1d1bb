"""Traces of the faults that the gate's tests plant."""

import os

import pytest

from support.labs import faults
from support.labs.example_fabric import trace
from support.labs.lab import wait_for
from support.labs.stage import Stage

DB3 = "198.19.20.102"


@pytest.fixture(scope="module")
def stage(lab):
    return Stage(lab)


@pytest.fixture(scope="module")
def planter(stage):
    planter = faults.Planter(stage.move_to(faults.document()))
    wait_for(lambda: not planter.ping_all(), "every host to answer")
    return planter


def mac(stage, host):
    return stage.lab.sh(host, "cat /sys/class/net/eth0/address").strip()


def judge(stage, planter, seed, count):
    """Trace between two hosts that each fault parts, or between any two if it parts none."""
    by_address = {one.partition("/")[0]: host for host in stage.hosts.values() for one in host.addresses}
    harmful, exact, wrong = 0, 0, []
    for fault in planter.draw(seed, count):
        planter.await_health()
        with faults.planted(stage.lab, fault):
            lost = planter.unanswered()
            source, target = lost[0] if lost else ("web-leaf1-eth3", DB3)
            if stage.hosts[source].gateways:
                found = trace(stage.lab, stage.fabric, stage.address(source, int(":" in target)), target)
            else:
                found = trace(stage.lab, stage.fabric, mac(stage, source), mac(stage, by_address[target].name))
            if lost and not found.problem and not planter.unanswered():  # an agent has healed it meanwhile
                continue
        print(f"{fault}\n        {source} to {target}, {'lost' if lost else 'fine'}: {found.nodes} {found.problem}")
        harmful += bool(lost)
        exact += bool(lost and found.nodes and fault.suspects.issuperset(found.nodes))
        if fault.suspects.isdisjoint(found.nodes) if lost else found.problem:
            wrong.append(f"{fault}: {found.problem or found.answer}")
    print(f"seed {seed}: {count} planted, {harmful} did harm, {exact} named alone, {len(wrong)} wrong")
    assert harmful
    assert wrong == []


@pytest.mark.soak
def test_trace_names_the_place_of_many_random_faults(stage, planter):
    judge(stage, planter, int(os.environ.get("NVO3_SEED", "2")), int(os.environ.get("NVO3_FAULTS", "54")))
