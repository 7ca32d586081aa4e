"""The report's sentences, tables and sections, and the HTML page that holds them."""
