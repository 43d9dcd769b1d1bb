---
argument_specs:
  main:
    short_description: Write a fabric file into NetBox
    description:
      - Give O(fabric) or O(fabric_file), with the key C(netbox), and set C(NETBOX_API) and C(NETBOX_TOKEN).
      - It deletes nothing, and contacts no device.
    options:
      fabric:
        description: The fabric itself.
        type: dict
      fabric_file:
        description: A fabric file.
        type: path
      fabric_encoding:
        description: The code page, such as V(cp1252), of fabric and CSV files that are not Unicode.
        type: str
      netbox_export_dest:
        description: The new fabric file, which has only what NetBox cannot hold.
        type: path
        default: fabric-netbox.yml
