"""Users' tables, from any kind of file: their text, headings, times and units."""
