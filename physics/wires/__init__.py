"""Wire media (Maslovski & Silveirinha 2009)."""
