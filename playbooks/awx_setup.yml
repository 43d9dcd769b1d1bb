---
- name: Set AWX up to run the fabric
  hosts: localhost
  connection: local
  gather_facts: false
  roles:
    - nvo3.fabric.awx
