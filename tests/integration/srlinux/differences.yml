# Each difference between Nokia's reference configurations and ours. `nokia` and `ours` are patterns for the end of a
# leaf that only that side has, and `in` is part of the names of the samples that the reason holds for.

- reason: A description forwards nothing. Ours carry the ownership mark.
  nokia: ['description .*']
  ours: ['description .*\[fabric:dc1\]']

- reason: The container holds only values that are the model's defaults.
  nokia:
    - df-election algorithm( preference-alg capabilities)?
    - bgp (ebgp-default-policy|preference)
    - ipv4 arp
    - bridge-table (mac-duplication|mac-learning aging)
    - vxlan-interface <VNI \d+> egress
  ours: [overload]

- reason: The host name and LLDP belong to whoever manages the switch. LLDP runs by default.
  nokia: ['system name host-name \S+', 'system lldp interface \S+']

- reason: >-
    The policies have other names and statements. A test of its own shows that they take and send the same routes.
    Ours also honour a drained neighbour.
  nokia: ['routing-policy .*', '(im|ex)port-policy \S+']
  ours: ['routing-policy .*', 'import-policy fabric:dc1:import', 'export-policy fabric:dc1:export']

- reason: >-
    Nokia leaves its links at an IP MTU of 1500 or the port's default. A fabric has one MTU for its links and one for
    each network, as on its Linux nodes.
  ours:
    - interface \S+ mtu (1514|1518|9014|9218|9264)
    - subinterface 0 ip-mtu (9000|9250)
    - l2-mtu (1518|9218)

- reason: The default of 250 MAC addresses is too few for a rack of hypervisors.
  ours: [mac-limit maximum-entries 8192]

- reason: The gateway's MAC must be that of the Linux leaves. Nokia lets the switch derive one.
  nokia: [anycast-gw]
  ours: ['anycast-gw anycast-gw-mac 00:00:5e:00:01:01']

- reason: >-
    Nokia puts every network on every leaf. Ours may be on some only, so a leaf announces a route to each of its hosts,
    and learns them from their own ARP too.
  ours: [host-route populate dynamic, arp learn-unsolicited true]

- reason: >-
    With this proxy the gateway answers for every host, so that traffic within a network is routed. A Linux leaf
    bridges it, and both kinds of leaf must agree.
  nokia: [arp proxy-arp true, neighbor-discovery proxy-nd true]

- reason: Nokia's timeout differs from interface to interface. Ours is 250 s on every gateway, as in its other designs.
  in: collapsed
  nokia: [subinterface 100 ipv4 arp timeout 250]
  ours: ['irb0 subinterface \S+ ipv4 arp timeout 250']

- reason: The switch derives an RD from the EVI. Ours follows the fabric's rule, node id and VNI.
  ours: ['route-distinguisher rd \d+:10\d\d\d']

- reason: The timers follow from underlay.hold_time, and must be those of the Linux neighbours.
  ours:
    - timers (connect-retry 1|hold-time 9|keepalive-interval 3|minimum-advertisement-interval 1)
    - (hello-interval 1|dead-interval 9)

- reason: We use up to 64 equal paths. Nokia allows as many as there are uplinks, and with OSPF only one.
  nokia: ['ipv4-unicast multipath ([ei]bgp )?maximum-paths [26]']
  ours: ['ipv4-unicast multipath ([ei]bgp )?maximum-paths 64', max-ecmp-paths 64]

- reason: Tunnels and sessions are IPv4, so the underlay has no IPv6 routes to carry.
  nokia: ['afi-safi ipv6-unicast .*']
  ours: [group <underlay> afi-safi ipv6-unicast admin-state disable]

- reason: It is a setting of EVPN, and both sides have it under that family.
  nokia: [afi-safi ipv4-unicast evpn rapid-update true]

- reason: With OSPF no session carries IPv4 routes, and every link has an IPv4 address.
  in: ospf
  nokia: ['protocols bgp afi-safi ipv4-unicast .*', receive-ipv4-check false]

- reason: The links borrow the loopback that the node has anyway. Nokia adds a second address for them.
  in: ospf
  nokia: ['interface lo0 .*', 'interface lo0\.0']
  ours: ['unnumbered interface system0\.0']

- reason: A design without eBGP has one AS. Nokia gives each leaf another, which no session shows.
  in: ospf
  nokia: [autonomous-system 65415, group overlay local-as as-number 65500]
  ours: [autonomous-system 65500]

- reason: >-
    Nokia's overlay has the spines' AS. A fabric refuses that, because a Linux leaf would drop the underlay's routes
    as its own. The overlay's sessions are to show no other AS.
  in: ebgp-ibgp
  nokia: [group overlay local-as as-number 65500]
  ours: ['group overlay local-as (as-number 65000|prepend-global-as false)', 'neighbor \S+ peer-as 65000']

- reason: >-
    We set these on each neighbour, since a spine is also the client of a super-spine. A reflector's cluster id is
    its router id, as on Linux.
  in: ibgp
  nokia: ['group overlay (peer-as 65500|route-reflector client true|route-reflector cluster-id 1)']
  ours: ['neighbor \S+ (peer-as 65500|route-reflector client true|route-reflector cluster-id 192\.0\.2\.101)']

- reason: underlay.bfd runs on links, without echo, as on Linux. The overlay's sessions follow the underlay's routes.
  nokia:
    - minimum-echo-receive-interval 1000000
    - bfd subinterface system0\.0 admin-state enable
    - group overlay failure-detection (enable-bfd|fast-failover) true

- reason: A fabric's bonds are all-active. One of Nokia's is single-active, which the format cannot say.
  nokia:
    - <lag[34]> multi-homing-mode single-active
    - <lag[34]> df-election (interface-standby-signaling-on-non-df|algorithm (type preference|preference-alg .*))
    - lag[34] ethernet standby-signaling lacp

- reason: We keep the default wait before a forwarder is elected, as Nokia's design for 24.10 does.
  in: "25.3"
  nokia: [df-election timers activation-timer 0]

- reason: These are the priorities that LACP has when none is set.
  nokia: [lacp-port-priority 32768, lacp system-priority 32768]

- reason: A bond's fallback is refused on a switch.
  nokia: [lacp-fallback-mode static, lacp-fallback-timeout 60]
