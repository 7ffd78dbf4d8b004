"""A metal guide that is loaded with dipoles (Belov & Simovski 2005, loaded waveguides)."""
