"""The table reader, which takes tables as people really save them. Start at `table.read_table`.

It works in three steps:

1. `sheets` reads rows of cells from text, a DataFrame or (through `workbook`) an Excel file.
   `rows` defines those rows and cells.
2. `header` finds the header among the rows, and `columns` decides which column each header names.
3. `quantities` converts a column's cells to numbers, with the factors in `units`.

`table` joins the steps. Two modules build on it: `grids` for tables whose headers are values, such as
wind speeds, and `positions` for columns of coordinates.
"""
