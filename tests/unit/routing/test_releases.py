"""Releases of FRR that no lab runs. What they print and refuse was read from their source."""

import pytest

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import YangError
from nvo3d.frr.lines import parse
from nvo3d.frr.render.core import render
from nvo3d.frr.render.dialect import Dialect
from nvo3d.plan import routing as r


def lines(release, *items):
    return {line for subject in render(r.Routing(items), Dialect(release)).configuration.values() for line in subject}


def test_the_vrrp_version_that_10_4_prints_is_no_difference():
    shown = "interface eth1\n vrrp 5 version 3\n vrrp 5 ip 192.0.2.1\nexit\n"
    assert {line for line in parse(shown) if line.context} == lines((10, 4), r.Vrrp("eth1", 5, ("192.0.2.1",)))
    assert "vrrp 5 version 2" in [line.text for line in parse(shown.replace("version 3", "version 2"))]


def test_the_bare_advertise_pip_that_10_7_prints_is_no_difference():
    shown = "router bgp 1 vrf red\n address-family l2vpn evpn\n  advertise-pip{}\n exit-address-family\nexit\n"
    assert len(list(parse(shown.format("")))) == 2
    assert list(parse(shown.format(" ip 192.0.2.1")))[2].text == "advertise-pip ip 192.0.2.1"


def test_a_virtual_link_is_refused_by_name_from_10_6():
    ospf = r.Ospf(None, virtual_links=(("0.0.0.1", "192.0.2.9"),))
    assert "area 0.0.0.1 virtual-link 192.0.2.9" in [line.text for line in lines((10, 5), ospf)]
    with pytest.raises(YangError, match=r"from release 10\.6, FRR takes a virtual link only"):
        lines((10, 6), ospf)
