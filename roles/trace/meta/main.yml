---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Follow a packet from one host to another, or find a host
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
