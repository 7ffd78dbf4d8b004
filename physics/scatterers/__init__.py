"""Split rings and loaded wires as resonant point dipoles."""
