"""Reading the user's files into a farm, and writing designs out.

The folders build on each other, in this order:

- `formats` turns bytes into tables, shapes and YAML documents, whatever they describe.
- `parts` turns those into the parts of a farm: a turbine, a wind, cables, sites and areas.
- `windio` reads and writes plants in the windIO format.
- `instance` assembles a whole farm from the keys of an instance file.

All of them report errors, warnings and assumptions through `messages`.
"""
