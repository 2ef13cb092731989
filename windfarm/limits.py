"""The largest inputs that windfarm takes. Anything larger is refused before memory is set aside for it."""

# A farm
MAX_SITES = 100_000
MAX_MATRIX_SITES = 5_000  # for anything that is a sites × sites table by nature
MAX_TURBINES = 1_000
MAX_TURBINE_TYPES = 8
MAX_SUBSTATIONS = 32
MAX_CABLE_TYPES = 64
MAX_ZONE_EDGES = 20_000  # of all exclusion zones together

# Its neighbours
MAX_NEIGHBOURS = 32  # farms
MAX_NEIGHBOUR_TURBINES = 2_000  # in all of those farms together

# Its wind
MAX_DIRECTIONS = 1_440
MAX_SPEEDS = 200

# A file
MAX_ROWS = 2_000_000  # of a table: 38 years of ten-minute records
MAX_FILE_BYTES = 200_000_000
