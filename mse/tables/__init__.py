"""Users' tables: delimited text, workbooks and DataFrames, all through one reader."""
