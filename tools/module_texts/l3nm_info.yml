---
short: Read the operational status of L3VPN services
description:
  - Reads services with the status of each service, node, access and protocol, and the values that were assigned
    automatically.
selector: Report only these services.
returns:
  vpn_services: The services, with C(status.oper_status) at each level.
examples: |
  - name: Read one service
    nvo3.fabric.l3nm_info:
      vpn_ids: [acme]
    register: acme
