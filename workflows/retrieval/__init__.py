"""The eps and mu of a slab from its S-parameters: `retrieve.py` is the entry, and names each step."""
