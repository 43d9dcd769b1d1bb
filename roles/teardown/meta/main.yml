---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Remove a fabric from its nodes, and nothing else
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
