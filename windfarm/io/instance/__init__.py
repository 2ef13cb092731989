"""The general reader, which turns the keys of an instance file into a `Farm`.

An instance is one design problem. Its TOML file is a flat list of keys, many of which name a table or a map.

- `loading` reads that file, `keys` checks its keys, and `assembly` builds the farm from them.
- `turbine_keys`, `wind_keys`, `places` and `neighbours` each read one group of keys for `assembly`.
- `layouts` reads a layout, `route_input` makes a farm for `windfarm route`, and `starter` writes the example farm.

`windfarm.io.windio` is imported only inside the functions that meet a file which may be in that format.
"""
