"""Results as tables; from those the workbook, the JSON and the terminal's text."""
