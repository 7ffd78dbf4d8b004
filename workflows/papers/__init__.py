"""The source papers' figures and statements, recomputed."""
