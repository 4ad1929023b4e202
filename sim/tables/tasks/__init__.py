"""Task lists, as rows whose cells carry their units."""
