---
ancestor: null
releases:
  0.1.0:
    release_date: "2026-12-18"
    changes:
      release_summary: >-
        The first release. It has resource and info modules for the NVO3, VXLAN, OpenConfig and L3VPN network models,
        playbooks that roll out EVPN/VXLAN fabrics and L3VPN services as one transaction, the nvo3d agent for Linux,
        and a lab.
