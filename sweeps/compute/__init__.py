"""The one block function, and the pilot that times it."""
