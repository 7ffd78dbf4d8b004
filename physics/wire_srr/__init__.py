"""The lattice of wires and split rings (Simovski, Belov & He 2003)."""
