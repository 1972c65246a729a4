"""Reading files into columns: delimited text, Excel, Parquet and sparse matrices. It knows no rules."""
