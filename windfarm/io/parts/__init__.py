"""Readers that turn a user's tables and maps into the parts of a farm.

`windfarm.io.formats` turns bytes into tables and shapes, the modules here give those a meaning, and
`windfarm.io.instance` assembles the parts into a `Farm`.

- Turbines: `turbine_curves`, and `interference_tables` for wake losses that are given as a matrix.
- Wind: `wind_tables` and `wind_grids` read the files, `wind_columns` names their columns, and `rose` builds the `Wind`.
- Cables: `cable_tables` for the cable types, and `wkt_paths` for the paths of a layout's cables.
- Positions: `points` reads any table of them, and `point_roles` tells turbines from substations. `candidate_sites`
  and `substation_tables` build on those two, and `site_generation` makes sites where none are listed.
- Boundaries and exclusion zones: `areas`.
- Warnings about values that no real farm has: `plausibility`.
"""
