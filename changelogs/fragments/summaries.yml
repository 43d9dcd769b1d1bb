---
minor_changes:
  - deploy - an agent sends only the entries that differ from the intent, and tells the health gate each set of remote VTEPs once.
    Older agents are read as before.
bugfixes:
  - deploy - a change that only writes or removes an overriding default, such as ``default_import_policy``, is no longer taken for no change.
    With an older agent that holds only while the node has raw ``config``.
