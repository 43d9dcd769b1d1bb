---
- name: Build the fabric
  hosts: localhost
  gather_facts: false
  roles:
    - nvo3.fabric.build
