"""From a result to what people see: text, spreadsheets, charts and a web page."""
