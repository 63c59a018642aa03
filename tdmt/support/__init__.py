"""What is not seismology: errors, files, text, tables, arrays and cores."""
