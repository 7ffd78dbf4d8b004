"""The demo, and the specs that it runs."""
