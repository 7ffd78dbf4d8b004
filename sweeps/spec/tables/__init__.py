"""Tables of designs, from CSV files and workbooks. `table.py` is the way in."""
