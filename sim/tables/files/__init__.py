"""Text files and workbooks as DataFrames, and back."""
