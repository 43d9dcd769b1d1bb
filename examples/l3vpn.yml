---
# Two L3VPN services on the fabric of fabric.yml. After deploying that:
#
#   ansible-playbook -i .lab/inventory.yml nvo3.fabric.l3vpn -e @examples/l3vpn.yml
#
# The lab has no customer routers on these ports, so the rollout must not wait for their sessions.
l3vpn_wait_for_customers: false

l3vpn_services:
  # The least that works: two sites that reach each other. The VNI, RDs and route targets are derived.
  - vpn_id: bakery
    vpn_nodes:
      - vpn_node_id: shop
        ne_id: leaf1
        vpn_network_accesses:
          - id: lan
            interface_id: eth6
            ip_connection:
              ipv4: {local_address: 192.0.2.1, prefix_length: 25}
      - vpn_node_id: office
        ne_id: leaf2
        vpn_network_accesses:
          - id: lan
            interface_id: eth6
            ip_connection:
              ipv4: {local_address: 192.0.2.129, prefix_length: 25}

  # Branches reach the head office, and not each other.
  - vpn_id: bank
    customer_name: Example Bank
    vpn_service_topology: hub-spoke
    underlay_transport:
      transport_instance_id: "60001"      # a number is the L3 VNI
    vpn_instance_profiles:
      - profile_id: head-office
        role: hub-role
        local_as: 64500                   # the AS that the customer's routers see
        rd_auto: {rd_pool_name: customers}
      - profile_id: branch
        role: spoke-role
        rd_auto: {rd_pool_name: customers}
    vpn_nodes:
      - vpn_node_id: head-office
        ne_id: leaf1
        active_vpn_instance_profiles: [{profile_id: head-office}]
        vpn_network_accesses:
          - id: wan
            interface_id: 1/1/7           # eth7, by the alias below
            connection:
              encapsulation: {type: dot1q, dot1q: {cvlan_id: 100}}
            ip_connection:
              ipv4: {local_address: 198.51.100.1, prefix_length: 30}
            routing_protocols:
              - id: bgp
                type: bgp-routing
                bgp:
                  peer_as: 64501
                  neighbor: [198.51.100.2]
                  bgp_max_prefix: {max_prefix: 1000}
            oam:
              bfd: {profile: fast}
      - vpn_node_id: north
        ne_id: leaf2
        active_vpn_instance_profiles: [{profile_id: branch}]
        vpn_network_accesses:
          - id: lan
            interface_id: eth7
            ip_connection:
              ipv4:
                local_address: 203.0.113.1
                prefix_length: 25
                address_allocation_type: provider-dhcp
                number_of_dynamic_address: 50
              ipv6: {local_address: "2001:db8:b:1::1", prefix_length: 64, address_allocation_type: slaac}
            service:
              pe_to_ce_bandwidth: 100000000
              ce_to_pe_bandwidth: 20000000
      - vpn_node_id: south
        ne_id: leaf3
        active_vpn_instance_profiles: [{profile_id: branch}]
        vpn_network_accesses:
          - id: wan
            interface_id: eth7
            ip_connection:
              ipv4: {local_address: 198.51.100.5, prefix_length: 30}
            routing_protocols:
              - id: lan
                type: static-routing
                static:
                  cascaded_lan_prefixes:
                    ipv4_lan_prefixes:
                      - {lan: 203.0.113.128/25, next_hop: 198.51.100.6}

l3vpn_profiles:
  - valid_provider_identifiers:
      rd_pool:
        - {name: customers, first: 20000, last: 29999}
      bfd_profile_identifier:
        - {id: fast, desired_min_tx_interval: 300000, required_min_rx_interval: 300000}
      network_element:
        - ne_id: leaf1
          interface_alias:
            - {interface_id: 1/1/7, name: eth7}
