"""Three PEs, their customers and their services: the network of the l3vpn molecule scenario.

Run with a directory, it starts that lab there and writes the variables of the playbooks beside it.
"""

import json
import sys
from pathlib import Path

from support.builders.l3vpn import HUB_AND_SPOKE, access, admin, definitions, node, protocol, service, targets
from support.labs.lab import Host, Lab, Node, Router, platform

SECRET = "sesame-17"
PES = ("pe1", "pe2", "pe3")
VTEPS = {"pe1": "198.18.16.11", "pe3": "198.18.16.13"}

FABRIC = {
    "name": "core",
    "pools": {"asn": "4200000000-4200009999", "loopback": "198.18.0.0/20", "vtep": "198.18.16.0/20"},
    "nodes": [
        {"name": "spine", "id": 1, "role": "spine"},
        *({"name": name, "id": 10 + number, "role": "leaf"} for number, name in enumerate(PES, 1)),
    ],
    "links": [[f"spine:eth{number}", f"{name}:eth1"] for number, name in enumerate(PES, 1)],
    "tenants": [{"name": "campus", "networks": [{"name": "lan", "vni": 10010, "ports": ["pe1:eth8", "pe2:eth8"]}]}],
}

NODES = [
    Node("spine"),
    Node("pe1", ("bgpd", "bfdd", "ospfd", "ospf6d", "vrrpd")),
    Node("pe2", ("bgpd", "isisd", "ripd", "ripngd", "vrrpd")),
    Node("pe3"),
]
HOSTS, ROUTERS, CABLES = [], [], [tuple(link) for link in FABRIC["links"]]


def _addresses(subnet, last):
    return f"10.0.{subnet}.{last}/24", f"2001:db8:{subnet}::{last}/64"


def _host(name, ports, subnet, *, last=10, gateway=1, also=(), **options):
    gateways = tuple(one.partition("/")[0] for one in _addresses(subnet, gateway))
    HOSTS.append(Host(name, ports, (*_addresses(subnet, last), *also), gateways, **options))


def _site(name, pe, vlan, subnet=None, *, last=10, also=(), **options):
    """A host at 10.0.SUBNET.10 and 2001:db8:SUBNET::10 on the PE's trunk, and its access. The subnet is its VLAN."""
    _host(name, (f"{pe}:eth2",), subnet or vlan, last=last, also=also, vlans=(vlan,))
    return access("eth2", *_addresses(subnet or vlan, 1), vlan=vlan, **options)


def _router(name, port, subnet, daemons, config, **options):
    """A customer router with the LAN 172.16.SUBNET.1 and 2001:db8:ce:SUBNET::1, and its access."""
    lans = (f"172.16.{subnet}.1/32", f"2001:db8:ce:{subnet}::1/128")
    commands = [f"address add {one} dev eth1" for one in _addresses(subnet, 2)]
    commands += [f"address add {one} dev lo" for one in lans]
    ROUTERS.append(Router(name, "\n".join(config) + "\n", daemons, tuple(commands)))
    CABLES.append((port, f"{name}:eth1"))
    return access(port.partition(":")[2], *_addresses(subnet, 1), **options)


def _bgp_site(name, port, subnet, *extra, **options):
    """Both sites are in AS 65001, and each also offers 172.31.SUBNET.0/24."""
    v4, v6 = f"10.0.{subnet}", f"2001:db8:{subnet}:"
    config = [
        f"ip route 172.31.{subnet}.0/24 blackhole",
        *("router bgp 65001", "no bgp ebgp-requires-policy", "no bgp default ipv4-unicast"),
        *(
            f"neighbor {peer} {setting}"
            for peer in (f"{v4}.1", f"{v6}:1")
            for setting in (*extra, f"password {SECRET}", "timers connect 2")
        ),
        *("address-family ipv4 unicast", f"neighbor {v4}.1 activate", f"network 172.16.{subnet}.1/32"),
        *("redistribute static", "exit-address-family"),
        *("address-family ipv6 unicast", f"neighbor {v6}:1 activate", f"network 2001:db8:ce:{subnet}::1/128"),
        "exit-address-family",
    ]
    daemons = ("bgpd", "bfdd") if "bfd" in extra else ("bgpd",)
    return _router(name, port, subnet, daemons, config, **options)


def _bgp(subnet, **settings):
    md5 = {"enable": True, "keying_material": {"md5_keychain": "customers"}}
    peers = [f"10.0.{subnet}.2", f"2001:db8:{subnet}::2"]
    return protocol("bgp", peer_as=65001, neighbor=peers, as_override=True, authentication=md5, **settings)


def _signed(**material):
    return {"enable": True, "keying_material": {"key": SECRET, "crypto_algorithm": "md5", **material}}


def _routed():
    """Every routing protocol in one VPN, with a plain host at the far site."""
    first = _bgp(1, site_of_origin="65001:1", bgp_timers={"keepalive": 20, "hold_time": 60})
    first["routing_profiles"] = [{"id": "lans", "type": "import"}]
    bgp1 = _bgp_site("ce-bgp1", "pe1:eth3", 1, "remote-as 65000", "bfd", routing_protocols=[first])
    bgp1["oam"] = {"bfd": {"profile": "patient"}}
    second = _bgp(2, local_as=64999, send_default_route=True, bgp_max_prefix={"max_prefix": 5})
    bgp2 = _bgp_site("ce-bgp2", "pe2:eth3", 2, "remote-as 64999", routing_protocols=[second])
    ospf_config = [
        *("interface eth1", "ip ospf area 0", "ipv6 ospf6 area 0", "ip ospf authentication message-digest"),
        *(
            f"ip ospf message-digest-key 7 md5 {SECRET}",
            f"ipv6 ospf6 authentication key-id 7 hash-algo md5 key {SECRET}",
        ),
        *("router ospf", "redistribute connected", "router ospf6", "redistribute connected"),
    ]
    ospf = protocol("ospf", area_id="0.0.0.0", metric=20, authentication=_signed(key_id=7))
    isis_config = [
        *("router isis ce", "net 49.0001.0000.0000.0004.00", "is-type level-2-only", "lsp-gen-interval 1"),
        *("interface eth1", "ip router isis ce", "ipv6 router isis ce", f"isis password md5 {SECRET}"),
        *("interface lo", "ip router isis ce", "ipv6 router isis ce", "isis passive"),
    ]
    isis = protocol("isis", area_address="49.0001", level="level-2", authentication=_signed())
    rip_config = [
        line
        for name in ("rip", "ripng")
        for line in (f"router {name}", "network eth1", "redistribute connected", "timers basic 5 180 120")
    ]
    rip = protocol("rip", timers={"update_interval": 5})
    lans = {
        "ipv4_lan_prefixes": [{"lan": "172.16.6.0/24", "next_hop": "10.0.6.10", "metric": 66, "lan_tag": "6"}],
        "ipv6_lan_prefixes": [{"lan": "2001:db8:ce:6::/64", "next_hop": "2001:db8:6::10", "preference": 5}],
    }
    static = [protocol("static", cascaded_lan_prefixes=lans)]
    return service(
        "routed",
        node(
            "pe1",
            bgp1,
            _router("ce-ospf", "pe1:eth4", 3, ("ospfd", "ospf6d"), ospf_config, routing_protocols=[ospf]),
            _site("ce-static", "pe1", 6, also=("172.16.6.1/32", "2001:db8:ce:6::1/128"), routing_protocols=static),
            profile="all",
        ),
        node(
            "pe2",
            bgp2,
            _router("ce-isis", "pe2:eth4", 4, ("isisd",), isis_config, routing_protocols=[isis]),
            _router("ce-rip", "pe2:eth5", 5, ("ripd", "ripngd"), rip_config, routing_protocols=[rip]),
            profile="all",
        ),
        node("pe3", _site("routed-far", "pe3", 7), profile="all"),
        profiles={"all": {"local_as": 65000, "rd_auto": {"rd_pool_name": "customers"}}},
        vni=5007,
    )


def _twins():
    """The same two subnets in two VPNs. Each far site has one address that the other lacks."""
    explicit = {"rd": "65000:1", "address_family": [targets("65000:1")]}
    return [
        service(
            name,
            node("pe1", _site(f"{name}-near", "pe1", vlan, 10), profile="all"),
            node("pe3", _site(f"{name}-far", "pe3", vlan, 11, also=(f"10.0.11.{vlan}/24",)), profile="all"),
            profiles={"all": profile},
        )
        for name, vlan, profile in (("red", 100, explicit), ("blue", 101, {"rd_auto_suffix": {"auto": True}}))
    ]


def _stars():
    """A hub that offers a default route, and spokes on two nodes; then two hubs, with and without each other."""
    default = {"ipv4_lan_prefixes": [{"lan": "0.0.0.0/0", "next_hop": "10.0.20.10"}]}
    hub = _site("star-hub", "pe1", 20, routing_protocols=[protocol("static", cascaded_lan_prefixes=default)])
    star = service(
        "star",
        node("pe1", hub, profile="hub"),
        node("pe2", _site("star-spoke1", "pe2", 21), profile="spoke"),
        node("pe3", _site("star-spoke2", "pe3", 22), _site("star-spoke3", "pe3", 23), profile="spoke"),
        profiles=HUB_AND_SPOKE,
        vpn_service_topology="hub-spoke",
    )
    pairs = [
        service(
            name,
            node("pe1", _site(f"{name}-hub1", "pe1", vlan), profile="hub"),
            node("pe2", _site(f"{name}-hub2", "pe2", vlan + 1), profile="hub"),
            node("pe3", _site(f"{name}-spoke", "pe3", vlan + 2), profile="spoke"),
            profiles=HUB_AND_SPOKE,
            vpn_service_topology=topology,
        )
        for name, vlan, topology in (("joint", 30, "hub-spoke"), ("disjoint", 40, "hub-spoke-disjoint"))
    ]
    return [star, *pairs]


def _kinds():
    """Every kind of access, with a plain host at the far site."""
    _host("aliased", ("pe1:eth5",), 51)
    _host("stacked", ("pe1:eth2",), 52, vlans=(200, 52), outer_protocol="802.1ad")
    _host("bundled", ("pe3:eth3", "pe3:eth4"), 53)
    _host("bridged", ("pe2:eth8",), 54)
    qinq = {"encapsulation": {"type": "qinq", "qinq": {"svlan_id": 200, "cvlan_id": 52}}}
    lag = {"lag_interface": {"member_link_list": [{"name": "eth3"}, {"name": "eth4"}]}}
    tunnel = {"l2_tunnel_service": {"type": "vxlan", "vxlan": {"vni_id": 7000, "peer_ip_address": [VTEPS["pe3"]]}}}
    # One segment on two PEs, for VRRP.
    switch = ["link add name lan up type bridge", *(f"link set eth{n} master lan" for n in (1, 2))]
    switch += [f"address add {one} dev lan" for one in _addresses(58, 10)]
    switch += ["route add default via 10.0.58.254", "route add default via 2001:db8:58::254"]
    ROUTERS.append(Router("redundant", "", (), tuple(switch)))
    CABLES.extend([("pe1:eth6", "redundant:eth1"), ("pe2:eth6", "redundant:eth2")])

    def vrrp(last, priority):
        virtual = ["10.0.58.254", "2001:db8:58::254"]
        group = protocol("vrrp", vrrp_group=9, virtual_ip_address=virtual, priority=priority, ping_reply=True)
        return access("eth6", *_addresses(58, last), routing_protocols=[group])

    return service(
        "kinds of access",
        node(
            "192.0.2.1",
            access("1/1/1", *_addresses(51, 1), service={"mtu": 1400}),
            access("eth2", *_addresses(52, 1), connection=qinq),
            access("lan", *_addresses(54, 1), vpn_network_access_type="irb", connection={"l2vpn_id": "campus.lan"}),
            access("Loopback1", "10.0.55.1/32", "2001:db8:55::1/128"),
            access("tunnel", "10.0.56.1/24", connection=tunnel),
            _site("switched-off", "pe1", 57, status=admin("down")),
            vrrp(1, 200),
        ),
        node("pe2", vrrp(2, 100)),
        node("pe3", _site("kinds-far", "pe3", 50), access("Bundle-Ether 1", *_addresses(53, 1), connection=lag)),
    )


def _served():
    """Hosts that get their addresses from the provider, and one whose bandwidth is limited."""

    def unaddressed(name, vlan, **options):
        HOSTS.append(Host(name, ("pe1:eth2",), vlans=(vlan,)))
        return access("eth2", *_addresses(vlan, 1), vlan=vlan, **options)

    def pool(start, end):
        return {"customer_addresses": [{"pool_id": "1", "start_address": start, "end_address": end}]}

    dhcp = {"address_allocation_type": "provider-dhcp"}
    relay = {"address_allocation_type": "provider-dhcp-relay"}
    rule = {"id": "1", "udp": {"destination_port_range_or_operator": {"port": 5300}}, "target_class_id": "bulk"}
    qos = {
        "qos_classification_policy": [rule],
        "qos_action": [{"id": "1", "target_class_id": "bulk", "outbound_rate_limit": "25"}],
    }
    return service(
        "served",
        node(
            "pe1",
            unaddressed(
                "leased",
                61,
                ipv4=dhcp | pool("10.0.61.100", "10.0.61.109"),
                ipv6=dhcp | {"provider_dhcp": {"number_of_dynamic_address": 1}},
            ),
            unaddressed(
                "relayed",
                62,
                ipv4=relay | {"customer_dhcp_servers": {"server_ip_address": ["10.0.60.10"]}},
                ipv6=relay | {"customer_dhcp_servers": {"server_ip_address": ["2001:db8:60::10"]}},
            ),
            unaddressed("automatic", 63, ipv6={"address_allocation_type": "slaac"}),
            _site(
                "limited",
                "pe1",
                64,
                service={"ce_to_pe_bandwidth": 1_000_000, "pe_to_ce_bandwidth": 500_000, "qos": qos},
            ),
        ),
        node("pe3", _site("served-far", "pe3", 60)),
    )


SERVICES = [_routed(), *_twins(), *_stars(), _kinds(), _served()]
PROFILES = definitions(
    rd_pool=[{"name": "customers", "first": 1000, "last": 1999}],
    bfd_profile_identifier=[
        {
            "id": "patient",
            "desired_min_tx_interval": 2_000_000,
            "required_min_rx_interval": 3_000_000,
            "local_multiplier": 4,
        }
    ],
    routing_profile_identifier=[{"id": "lans"}],
    network_element=[
        {"ne_id": "192.0.2.1", "host": "pe1", "interface_alias": [{"interface_id": "1/1/1", "name": "eth5"}]}
    ],
)
KEY_CHAINS = [
    {"name": "customers", "key": [{"key_id": 1, "crypto_algorithm": "md5", "key_string": {"keystring": SECRET}}]}
]

_LANS = [("ipv4", "172.16.0.0/16", "16..32"), ("ipv6", "2001:db8:ce::/48", "48..128")]
POLICY = {
    "defined_sets": {
        "prefix_sets": [
            {"name": name, "prefixes": [{"ip_prefix": prefix, "masklength_range": lengths}]}
            for name, prefix, lengths in _LANS
        ]
    },
    "policy_definitions": [
        {
            "name": "lans",
            "statements": [
                {
                    "name": name,
                    "conditions": {"match_prefix_set": {"prefix_set": name}},
                    "actions": {"policy_result": "ACCEPT_ROUTE"},
                }
                for name, *_ in _LANS
            ],
        }
    ],
}

VARIABLES = {
    "fabric": FABRIC,
    "customer_policy": [POLICY],
    "l3vpn_services": SERVICES,
    "l3vpn_profiles": PROFILES,
    "l3vpn_key_chains": KEY_CHAINS,
}


def build(lab):
    lab.build(*NODES, *ROUTERS, *HOSTS, links=CABLES)
    # With carrier from the start, the OSPF router is through its 40 s wait by the time that the PE speaks.
    lab.sh("pe1", "ip link set eth4 up")


if __name__ == "__main__":
    directory = Path(sys.argv[1])
    started = Lab(directory)
    started.start(platform(), (), print)
    build(started)
    (directory / "group_vars").mkdir(exist_ok=True)
    (directory / "group_vars/all.json").write_text(json.dumps(VARIABLES))
    started.keep()
