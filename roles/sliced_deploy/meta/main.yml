---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Run one step of a deploy that spans several jobs, such as AWX's slices
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
