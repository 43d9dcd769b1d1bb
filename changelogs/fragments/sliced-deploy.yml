---
minor_changes:
  - >-
    The playbook and role ``sliced_deploy`` spread one deploy over several jobs, such as AWX's slices, and still change
    all nodes or none. ``awx_setup`` adds the workflow for it when ``awx_slices`` is 2 or more.
  - A ``deploy`` that AWX has sliced says that slicing is why it finds nodes missing from its inventory.
