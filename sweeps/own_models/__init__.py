"""Users' own functions as models."""
