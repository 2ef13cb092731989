"""The one table reader: `sheets` gets cells, `columns` knows headers, `cells` knows values, `table` joins them."""
