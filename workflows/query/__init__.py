"""Selecting and ranking designs."""
