---
- name: Deploy the fabric
  ansible.builtin.import_playbook: nvo3.fabric.deploy

- name: Define the policy that a routing profile names
  hosts: pe1
  gather_facts: false
  tasks:
    - name: Accept only the customers' LANs
      nvo3.fabric.oc_routing_policy:
        config: "{{ customer_policy }}"
