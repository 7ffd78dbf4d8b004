"""The one block function, and the timing of it."""
