---
namespace: nvo3
name: fabric
version: 0.1.0
readme: README.md
authors:
  - The nvo3.fabric maintainers
description: Roll out EVPN/VXLAN fabrics and L3VPN services over NETCONF, as one health-gated transaction.
license:
  - GPL-3.0-or-later
tags: [networking, netconf, evpn, vxlan, openconfig, linux]
dependencies:
  ansible.netcommon: ">=7.0.0"
repository: https://example.org/nvo3/fabric
build_ignore:
  - .*
  - build
  - site
  - tests
  - tools
  - Makefile
  - pyproject.toml
  - "*.tar.gz"
  - "*/__pycache__"
