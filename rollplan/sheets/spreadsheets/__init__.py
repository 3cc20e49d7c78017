"""Each kind of workbook file, as rows of cells that keep what their format shows."""
