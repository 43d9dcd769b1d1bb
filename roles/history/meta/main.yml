---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: List the rollouts that the nodes remember
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
