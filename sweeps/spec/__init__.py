"""What users type: spec files, tables, quantities and expressions."""
