"""CSV files and workbooks: encodings, cells and dates."""
