---
short: Manage the L3VPN services of RFC 9182
description:
  - Writes services to one server, which may be a controller or a Linux VTEP. A VTEP realises the nodes whose
    C(ne_id) names it.
  - The playbook C(nvo3.fabric.l3vpn) puts a service on all its nodes as one transaction.
examples: |
  - name: Put a customer on leaf1
    nvo3.fabric.l3nm_vpn_service:
      config:
        - vpn_id: acme
          vpn_service_topology: any-to-any
          vpn_instance_profiles:
            - {profile_id: default, rd_suffix: 100}
          vpn_nodes:
            - vpn_node_id: pe1
              ne_id: leaf1
              active_vpn_instance_profiles:
                - profile_id: default
              vpn_network_accesses:
                - id: site1
                  interface_id: eth5
                  ip_connection:
                    ipv4: {local_address: 203.0.113.1, prefix_length: 30}
