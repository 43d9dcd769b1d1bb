---
- name: Write the fabric into NetBox
  hosts: localhost
  gather_facts: false
  roles:
    - nvo3.fabric.netbox_export
