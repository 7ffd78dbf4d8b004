"""Answers from a dataset: queries, maps, boundaries, reports and the papers' figures."""
