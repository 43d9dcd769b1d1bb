---
galaxy_info:
  author: The nvo3.fabric maintainers
  description: Return a fabric to the deploy before, from the revisions that the agents keep
  license: GPL-3.0-or-later
  min_ansible_version: "2.18"
