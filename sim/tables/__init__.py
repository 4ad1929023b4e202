"""Users' tables: files, their headings and cells, and the records, tasks or draws in them."""
