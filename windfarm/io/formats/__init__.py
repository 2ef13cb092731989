"""Readers of file formats. They turn bytes into tables and shapes, whatever those describe.

- `input_file`: a file's name, with the options by which the user overrules a reader's guesses.
- `text`: opening a file, whatever its compression and encoding.
- `tables`: delimited text, workbooks and DataFrames.
- `wasp`: wind climates and turbines from the WAsP program.
- `coordinates`: converting positions to the farm's plane, in metres.
- `geojson` and `gis`: maps.
- `document`: YAML and netCDF, as windIO uses them.
"""
