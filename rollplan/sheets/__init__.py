"""CSV, workbook and YAML text to and from cells, headers and numbers. No supply chains here."""
