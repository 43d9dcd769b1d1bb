"""The fabric format. Validation, docs/fabric-format.md and the JSON Schema all come from this definition."""

from __future__ import annotations

from . import netbox_keys
from . import scalars as s
from .kinds import Field, ListOf, MapOf, Opaque, Record

DESCRIPTION = Field("description", s.TEXT, "Free text.")
ROUTE_TARGET = Field("route_target", s.ROUTE_TARGET, "Imported and exported.", derived="`overlay.route_target_asn`:VNI")
RDS = Field("rd", MapOf(s.ROUTE_TARGET), "Route distinguishers.", derived="node id:VNI")
SERVICE_ID = Field(
    "id", s.ID, "Unique among tenants and networks. A switch needs it where a VNI is too large. Never change it."
)
IMPORTS = Field("import_route_targets", ListOf(s.ROUTE_TARGET), "Also imported, such as those of unmanaged VTEPs.")
ACCEPT = Field("accept", ListOf(s.PREFIX_RANGE), "Only routes within these are taken.", derived="all")
MAX_PREFIXES = Field("max_prefixes", s.integer(1, 2**32 - 1), "With more routes, the session closes for a minute.")
ROOM = "all that the underlay has room for"

UNDERLAY = Record(
    "underlay",
    (
        Field("protocol", s.choice("ebgp", "ospf", "isis", ospfv2="ospf"), "Routes between loopbacks.", "ebgp"),
        Field("addressing", s.choice("unnumbered", "ipv4", "ipv6"), "Of the links between nodes.", "unnumbered"),
        Field("mtu", s.MTU, "The IP MTU of the links. VXLAN takes 50 bytes of it, or 70 between IPv6 VTEPs.", 9000),
        Field("bfd", s.BOOLEAN, "Run BFD on every link.", False),
        Field("hold_time", s.integer(3, 240), "Seconds of silence after which a neighbour counts as lost.", 9),
        Field("password", s.PASSWORD, "MD5 key of the underlay protocol; at most 16 characters for OSPF."),
    ),
)

OVERLAY = Record(
    "overlay",
    (
        Field(
            "control_plane",
            s.choice("ebgp", "ibgp", "static", "multicast"),
            "EVPN over eBGP or iBGP, or flood-and-learn with static lists or PIM.",
            "ebgp",
        ),
        Field(
            "irb",
            s.choice("symmetric", "asymmetric", "centralized", centralised="centralized"),
            "Where tenants are routed. Flood-and-learn needs `centralized`.",
            "symmetric",
        ),
        Field("asn", s.ASN, "The AS of an iBGP overlay.", 64512),
        Field("route_target_asn", s.integer(1, 65534), "Two bytes, which leaves room for a 24-bit VNI.", 64512),
        Field("gateway_mac", s.MAC, "The MAC of every anycast gateway.", "00:00:5e:00:01:01"),
        Field("arp_suppression", s.BOOLEAN, "Answer ARP and ND from EVPN routes.", derived="true with EVPN"),
        Field("password", s.PASSWORD, "MD5 key of EVPN sessions that run between loopbacks."),
    ),
)

POOLS = Record(
    "pools",
    (
        Field("asn", s.ASN_RANGE, "AS numbers for eBGP.", "4200000000-4200065535"),
        Field("loopback", s.PREFIX, "IPv4 loopbacks, which are also the router ids."),
        Field("vtep", s.PREFIX, "Tunnel addresses, IPv4 or IPv6."),
        Field("p2p", s.PREFIX, "Link addresses.", derived="`fd00:0:0:fab::/64` for IPv6 links; none for IPv4"),
        Field("p2p_per_node", s.integer(1, 1024), "How many link subnets each node id has in `p2p`.", 16),
        Field("multicast", s.PREFIX, "Groups, in 232.0.0.0/8. VNIs share them if the pool is small.", "232.1.0.0/16"),
    ),
)

POD = Record(
    "pod",
    (
        Field("name", s.LABEL, "What nodes call it.", required=True),
        Field("id", s.ID, "Unique among pods and nodes. It gives the pod's spines their AS.", required=True),
    ),
)

NODE = Record(
    "node",
    (
        Field("name", s.HOST_NAME, "The inventory host name.", required=True),
        Field(
            "id", s.ID, "Unique in the fabric. Never change it: all that is allocated follows from it.", required=True
        ),
        Field(
            "role", s.choice("leaf", "border_leaf", "spine", "super_spine", "hypervisor"), "Its place.", required=True
        ),
        Field(
            "platform",
            s.choice("linux", "srlinux", "unmanaged"),
            "What it runs. An `unmanaged` switch is peered with, and never contacted. `srlinux` is checked against "
            "Nokia's models and samples, and has not run on a device.",
            "linux",
        ),
        Field(
            "release",
            s.choice("24.10", "25.3"),
            "The SR Linux release whose models to use.",
            derived="the one that the switch runs; 25.3 for `build`",
        ),
        Field("pod", s.LABEL, "The pod of a spine or a leaf."),
        Field("tags", ListOf(s.LABEL), "Networks with one of these tags exist here."),
        DESCRIPTION,
        Field(
            "asn",
            s.ASN,
            "Its eBGP AS.",
            derived="`pools.asn` + id; for a spine that is no gateway, + its pod's id, or + 0",
        ),
        Field("loopback", s.IPV4, "Its loopback and router id.", derived="`pools.loopback` + id"),
        Field("vtep", s.ADDRESS, "Its tunnel address.", derived="`pools.vtep` + id"),
        Field("router_mac", s.MAC, "Its MAC on L3 VNIs.", derived="the agent derives it from `vtep`"),
        Field(
            "gateway",
            s.BOOLEAN,
            "It routes for all tenants when `overlay.irb` is `centralized`.",
            derived="the border leaf, or else the leaf, with the lowest id",
        ),
        Field(
            "route_reflector",
            s.BOOLEAN,
            "Every VTEP of an iBGP overlay peers with it.",
            derived="each spine and super-spine reflects for the nodes cabled below it",
        ),
        Field("drained", s.BOOLEAN, "Move traffic to other nodes wherever another path exists.", False),
        Field("config", Opaque("mapping from module names to their config"), "Merged over the compiled config."),
        Field("omit", ListOf(s.TEXT), "Parts of the compiled config to leave out, such as `oc_interface[eth1].mtu`."),
        Field("adopt", ListOf(s.TEXT), "Entries that count as the fabric's while they have no owner on the device."),
    ),
)

LINK = Record(
    "link",
    (
        Field("ends", ListOf(s.PORTS), "Two ports, or two ranges of one length for parallel links.", required=True),
        Field(
            "prefix",
            s.PREFIX,
            "Its subnet. The upper node gets the first host address.",
            derived="a /31 or /127 of `pools.p2p`, by the lower node's id and port number",
        ),
        Field("mtu", s.MTU, "Its IP MTU.", derived="`underlay.mtu`"),
    ),
    short=True,
)

BOND = Record(
    "bond",
    (
        Field("name", s.HOST_NAME, "What networks call it in `ports`; usually the server's name.", required=True),
        Field("id", s.ID, "Unique among bonds.", required=True),
        Field("ports", ListOf(s.PORTS), "LACP members. On several leaves they are all-active.", required=True),
        DESCRIPTION,
        Field("interface", s.INTERFACE, "Its name on the leaves.", derived="`bond` and the id"),
        Field("system_mac", s.MAC, "LACP system id of a multihomed bond.", derived="`02:e5:00:00:00:00` + id"),
        Field("esi", s.ESI, "Ethernet segment id of a multihomed bond.", derived="`00`, `system_mac`, `000001`"),
        Field("fallback", s.BOOLEAN, "Forward as a plain port while the server speaks no LACP.", False),
    ),
)

ATTACHMENT = Record(
    "port",
    (
        Field("port", s.PORTS_OR_BOND, "A port, a range such as `leaf1:eth3-6`, or a bond's name.", required=True),
        Field("vlan", s.VLAN, "The tag, which is local to the port.", derived="untagged"),
    ),
    short=True,
)

ROUTE = Record(
    "route",
    (
        Field("prefix", s.PREFIX, "The destination; `0.0.0.0/0` or `::/0` for a default route.", required=True),
        Field("next_hop", s.ADDRESS, "In a subnet of the port or network.", required=True),
    ),
)

SERVER_PEERS = Record(
    "server peers",
    (
        Field("neighbors", s.PREFIX, "Servers in this part of the network may peer with its gateway.", required=True),
        Field("asn", s.ASN, "Their AS.", required=True),
        ACCEPT,
        MAX_PREFIXES,
        Field("password", s.PASSWORD, "MD5 key."),
    ),
)

NETWORK = Record(
    "network",
    (
        Field("name", s.LABEL, "Unique in the tenant.", required=True),
        Field("vni", s.VNI, "Its L2 VNI.", required=True),
        Field("count", s.integer(1, 4094), "That many networks, named `NAME-VNI`, whose numbers rise by one."),
        SERVICE_ID,
        DESCRIPTION,
        Field("gateways", ListOf(s.INTERFACE_ADDRESS), "IPv4 and IPv6 gateway addresses. The tenant needs a `vni`."),
        Field("instance", s.LABEL, "The name of its bridge domain on the devices.", derived="`TENANT.NETWORK`"),
        Field("interface", s.INTERFACE, "The name of the interface that has `gateways`.", derived="`irb` and the VNI"),
        Field("bridge", s.BRIDGE, "The Linux bridge that guests plug into.", derived="`br` and the VNI"),
        Field("ports", ListOf(ATTACHMENT), "Where it meets servers."),
        Field("vlan", s.VLAN, "Its tag on `trunks`."),
        Field("trunks", ListOf(s.PORTS_OR_BOND), "Ports and bonds that carry it tagged with `vlan`."),
        Field("tags", ListOf(s.LABEL), "It also exists on the leaves that have one of these tags."),
        Field("mtu", s.MTU, "The largest IP packet.", derived=ROOM),
        Field("dhcp_relay", ListOf(s.ADDRESS), "DHCP servers, which are reached in the tenant's VRF."),
        Field("arp_suppression", s.BOOLEAN, "Answer ARP and ND from EVPN routes.", derived="`overlay.arp_suppression`"),
        Field("router_advertisements", s.choice("slaac", "dhcp"), "Send them, and say how hosts get IPv6 addresses."),
        Field("routes", ListOf(ROUTE), "Static routes to an appliance in the network, which the whole tenant learns."),
        Field("bgp", ListOf(SERVER_PEERS), "Servers that announce routes, which the whole tenant learns."),
        ROUTE_TARGET,
        IMPORTS,
        RDS,
        Field(
            "multicast_group", s.GROUP, "Where it floods.", derived="`pools.multicast` + VNI, modulo the pool's size"
        ),
    ),
)

NEIGHBOR = Record(
    "neighbor",
    (
        Field("neighbor", s.ADDRESS, "The outside router, in a subnet of `addresses`.", required=True),
        Field("asn", s.ASN, "Its AS.", required=True),
        Field("password", s.PASSWORD, "MD5 key."),
        Field("bfd", s.BOOLEAN, "Run BFD.", False),
        ACCEPT,
        Field("announce", ListOf(s.PREFIX_RANGE), "Only routes within these are sent.", derived="all"),
        MAX_PREFIXES,
        Field("local_asn", s.ASN, "The AS that it sees.", derived="the node's"),
    ),
)

EXTERNAL = Record(
    "external port",
    (
        Field("port", s.PORT_OR_BOND, "A port of a leaf or a gateway, or a bond on one.", required=True),
        Field("vlan", s.VLAN, "The tag.", derived="untagged"),
        Field("addresses", ListOf(s.INTERFACE_ADDRESS), "The fabric's side.", required=True),
        DESCRIPTION,
        Field("mtu", s.MTU, "Its IP MTU.", 1500),
        Field("bgp", ListOf(NEIGHBOR), "eBGP neighbours. They learn the tenant's routes, and the tenant theirs."),
        Field("routes", ListOf(ROUTE), "Static routes, which the whole tenant learns."),
        Field("default_route", s.BOOLEAN, "Draw the tenant's traffic for unknown destinations to this node.", False),
        Field("summaries", ListOf(s.PREFIX), "Announced in place of the routes within them, while there are any."),
        Field("host_routes", s.BOOLEAN, "Announce /32 and /128 routes too.", True),
    ),
)

TENANT = Record(
    "tenant",
    (
        Field("name", s.LABEL, "Unique in the fabric; also the name of its VRF.", required=True),
        Field("vni", s.VNI, "Its L3 VNI. With one the tenant is a VRF; without, it only bridges."),
        SERVICE_ID,
        DESCRIPTION,
        Field("networks", ListOf(NETWORK), "Its bridge domains."),
        Field("external", ListOf(EXTERNAL), "Routed ports to the outside."),
        Field("leak_from", ListOf(s.LABEL), "Tenants whose routes it also gets. Replies need a leak the other way."),
        Field(
            "loopbacks", s.PREFIX, "Gives the VRF on each node the address prefix + id, as the source of DHCP relay."
        ),
        ROUTE_TARGET,
        IMPORTS,
        RDS,
    ),
)

NETBOX = netbox_keys.record(NODE.by_name["role"].kind.json_schema()["enum"])

FABRIC = Record(
    "fabric",
    (
        Field("name", s.LABEL, "Marks what the fabric owns on each device. Never change it.", required=True),
        DESCRIPTION,
        Field("netbox", NETBOX, "Take nodes, cables and services from [NetBox](netbox.md). This file's keys win."),
        Field("underlay", UNDERLAY, "How nodes reach each other."),
        Field("overlay", OVERLAY, "How tenants are carried."),
        Field("pools", POOLS, "What values are allocated from."),
        Field("pods", ListOf(POD), "Groups of spines and leaves under super-spines."),
        Field("nodes", ListOf(NODE), "The devices.", required=True),
        Field("links", ListOf(LINK), "The cables between nodes."),
        Field("links_csv", ListOf(s.TEXT), "CSV files with more links, relative to the fabric file."),
        Field("bonds", ListOf(BOND), "The LACP bonds of servers."),
        Field("tenants", ListOf(TENANT), "The VRFs and their networks."),
        Field("ports_csv", ListOf(s.TEXT), "CSV files with more ports of networks, relative to the fabric file."),
    ),
)
