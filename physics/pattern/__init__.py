"""Any printed pattern on a layered board. Equation numbers are those of docs/theory/pattern.md."""
