---
minor_changes:
  - deploy - an agent sends only the entries that differ from the intent, and tells the health gate each set of remote VTEPs once.
    Older agents are read as before.
