"""From the keys of an instance to a farm, and from a file to a layout on it."""
