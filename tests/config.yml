---
# All plugins run on the control machine.
modules:
  python_requires: controller
