"""From tables and shapes to the parts of a farm: a turbine, a wind, cables and places."""
