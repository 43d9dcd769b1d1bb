---
- name: Read the status
  hosts: pe1
  gather_facts: false
  tasks:
    - name: Read the service that has every routing protocol
      nvo3.fabric.l3nm_info:
        vpn_ids: [routed]
      register: live

    - name: Check that it is up, down to its BGP session
      vars:
        routed: "{{ live.vpn_services[0] }}"
        pe1: "{{ routed.vpn_nodes | selectattr('ne_id', '==', 'pe1') | first }}"
        eth3: "{{ pe1.vpn_network_accesses | selectattr('id', '==', 'eth3') | first }}"
      ansible.builtin.assert:
        that:
          - routed.status.oper_status.status == 'op-up'
          - pe1.realisation.vni == 5007
          - eth3.routing_protocols[0].bgp.status.oper_status.status == 'op-up'

- name: Send packets
  hosts: localhost
  connection: local
  gather_facts: false
  tasks:
    - name: Run the packet tests
      ansible.builtin.command:
        argv: ["{{ ansible_playbook_python }}", -m, pytest, -q, -ra, "{{ playbook_dir }}/test_packets.py"]
      changed_when: false
      register: packet_tests

    - name: Show the outcome
      ansible.builtin.debug:
        msg: "{{ packet_tests.stdout_lines }}"
