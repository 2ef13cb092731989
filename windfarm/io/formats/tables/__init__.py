"""The table reader: `sheets` gets cells, `header` and `columns` know names, `values` numbers; `table` joins them."""
