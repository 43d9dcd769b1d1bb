---
- name: Compare the live state with the intent
  ansible.builtin.import_playbook: nvo3.fabric.verify

- name: Add an L3VPN service beside the fabric
  ansible.builtin.import_playbook: nvo3.fabric.l3vpn
  vars:
    l3vpn_services:
      - vpn_id: acme
        vpn_service_topology: any-to-any
        vpn_instance_profiles:
          - {profile_id: default, rd_suffix: 100}
        vpn_nodes:
          - vpn_node_id: pe1
            ne_id: leaf1
            active_vpn_instance_profiles: [{profile_id: default}]
            vpn_network_accesses:
              - id: site1
                interface_id: eth6
                ip_connection: {ipv4: {local_address: 203.0.113.1, prefix_length: 30}}
          - vpn_node_id: pe2
            ne_id: leaf2
            active_vpn_instance_profiles: [{profile_id: default}]
            vpn_network_accesses:
              - id: site2
                interface_id: eth6
                ip_connection: {ipv4: {local_address: 203.0.113.5, prefix_length: 30}}

- name: Send packets
  hosts: localhost
  connection: local
  gather_facts: false
  tasks:
    - name: Run the packet tests
      ansible.builtin.command:
        argv: ["{{ ansible_playbook_python }}", -m, pytest, -q, -p, "no:cacheprovider", "{{ playbook_dir }}/test_packets.py"]
      changed_when: false
      register: packet_tests

    - name: Show the outcome
      ansible.builtin.debug:
        msg: "{{ packet_tests.stdout_lines[-1] }}"

- name: Remove the service
  ansible.builtin.import_playbook: nvo3.fabric.l3vpn
  vars:
    l3vpn_services: [{vpn_id: acme}]
    l3vpn_state: absent
