"""The parts of a drawing that every family builds its own from. Workflows turn them into files."""
