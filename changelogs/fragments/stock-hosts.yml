---
minor_changes:
  - >-
    install_agent - keeps udev's sysctls, systemd-networkd and NetworkManager from undoing the agent's work, by
    drop-ins that removal deletes, and has watchfrr restart a crashed daemon sooner. It warns of a firewall that
    drops by default, and of a release of FRR that was never run.
  - install_agent - no longer installs python3-jinja2 and python3-netaddr.
  - >-
    nvo3d - raises the kernel's limits on neighbours, multicast memberships and socket memory as the configuration
    needs. ``verify`` reports a table near its limit, a firewall that drops forwarded traffic, and a port that a
    network manager has too.
  - >-
    nvo3d - puts back at once the VRFs' routes of last resort, their rules, its filters and the sysctls that
    forwarding needs, and backs off from a program that keeps changing them.
  - nvo3d - a multihomed leaf takes its bond members down while FRR is away, or while it has lost all EVPN sessions.
  - install_agent - udev starts no programs for the links that the agent makes.
breaking_changes:
  - install_agent - refuses FRR 9.0 and 9.1, on which static routes cannot be read back.
bugfixes:
  - nvo3d - a commit waits while mgmtd is locked, as it is just after one of FRR's daemons has started.
  - nvo3d - the VLANs of a trunk that comes up are no longer in the default VRF for a moment.
  - install_agent - no longer hangs on Debian 13 when it starts a daemon beside an FRR that already runs.
  - nvo3d - routed links no longer keep Debian 13's reverse-path filter, which dropped leaked traffic.
  - nvo3d - flows to one remote VTEP use all uplinks, from one CPU too.
  - nvo3d - traffic returns by itself after zebra alone has restarted, and after ``frr-reload``.
  - >-
    nvo3d - FRR 10.3's zebra no longer crashes when an uplink is replaced, and EVPN works after the default BGP
    instance has returned to a node whose VRFs leaked.
  - nvo3d - a teardown ends the router advertisements on former uplinks.
  - nvo3d - an RD that equals FRR's automatic one is accepted, and so is VRRP on FRR 10.4 and later.
