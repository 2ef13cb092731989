"""What a farm is, and what a layout on it is worth. Nothing here searches, reads a file or draws.

This is the plain NumPy model, which scores every layout that is reported. The searches use a compiled copy of it, in
`windfarm.search.core`, and the tests hold the two to each other.

The model of Butterwick et al. (2023) is in the `paper_*` files. Read them in this order:

    paper_wakes          Eq. 4-11: the Jensen and Gaussian wakes, and the power of turbines that stand in them
    paper_cables         Eq. 1 and 2: what a cable carries and loses, and the power flow to the substation
    paper_objective      Eq. 3: cost per net MW
    paper_constraints    C1-C5
    evaluator            `evaluate`, which calls those four in turn

The `design_*` files add what a real design needs and the paper lacks:

    design_wakes         TurbOPark, interference matrices, and the slower, fuller model of annual energy
    design_costs         the cost of energy, foundations, export cables, and losses at a cable's real load
    design_constraints   spacing, exclusion zones, feeder limits and the like

The `bent_*` files serve cables that bend round obstacles, and are imported only for a farm that needs them.

The other files hold the data. A `farm` is made of `sites`, a `wind`, a `turbine` and `cable_types`, and is checked by
`farm_validation`. A `layout` on a farm becomes a `network`, the turbines that cast wakes are a `fleet`, and
scoring gives an `evaluation`. `arrays`, `shapes` and `former_names` are small helpers.

To add a constraint, a wake model or a cost, see `docs/extending.md`, which lists every file to change.
"""
