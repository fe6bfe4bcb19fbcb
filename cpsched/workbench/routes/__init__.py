"""The addresses of the pages. A GET shows what is in the files, and a POST changes them or starts some work."""
