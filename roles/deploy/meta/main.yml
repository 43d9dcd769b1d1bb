---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Put a fabric on all of its nodes as one transaction, and keep it only if the network is healthy
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
