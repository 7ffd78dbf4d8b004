"""What the lossy families share: complex waves, the usable band, S-parameters and their inversion."""
