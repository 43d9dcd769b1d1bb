---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Make a change on a twin, and measure what it interrupts
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
