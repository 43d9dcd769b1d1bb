---
# Joins two sites, from a survey's answers. For anything larger, give nvo3.fabric.l3vpn a file of services.
- name: Add an L3VPN
  ansible.builtin.import_playbook: nvo3.fabric.l3vpn
  vars:
    l3vpn_wait_for_customers: false
    l3vpn_services:
      - vpn_id: "{{ vpn_id }}"
        vpn_nodes:
          - vpn_node_id: a
            ne_id: "{{ site_a_node }}"
            vpn_network_accesses:
              - id: a
                interface_id: "{{ site_a_port }}"
                ip_connection:
                  ipv4:
                    local_address: "{{ site_a_address.partition('/')[0] }}"
                    prefix_length: "{{ site_a_address.partition('/')[2] }}"
          - vpn_node_id: b
            ne_id: "{{ site_b_node }}"
            vpn_network_accesses:
              - id: b
                interface_id: "{{ site_b_port }}"
                ip_connection:
                  ipv4:
                    local_address: "{{ site_b_address.partition('/')[0] }}"
                    prefix_length: "{{ site_b_address.partition('/')[2] }}"
