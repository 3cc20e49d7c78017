"""From a folder, a workbook or a mapping to settings and typed tables."""
