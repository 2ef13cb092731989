"""What becomes of each field of a windIO plant: it is used, it cannot change the answer, or it draws a warning.

The readers in this folder pass each section of a plant through `audit_fields`, so that no field is dropped in silence.
A `DocumentNode` is a value in the YAML document, together with its file and its path of keys. An absent node has the
value None, and a node's `items()` are the members of its list.

What windIO's schema has no place for, windfarm writes in an extension of its own, under `wind_farm.windfarm`. The
extension's keys are listed here, since the readers and the writer must agree on them.
"""

from typing import Any, NamedTuple

from windfarm.io.formats.document import DocumentNode
from windfarm.io.messages import current_log

EXTENSION = "windfarm"  # the extension's key under wind_farm
EXTENSION_FORMAT = 2  # the newest version that can be read; a farm is written in the oldest that holds it
# Fields of a `Farm` that the extension holds under the same names, which are also keys of an instance.
FORMAT_1_KEYS = (
    "conventions",
    "turbines",
    "directions",
    "rose",
    "clearance",
    "min_spacing",
    "min_net_power",
    "branching",
    "objective",
    "placement",
)
FORMAT_2_KEYS = ("cable_paths", "export_cost_per_m", "landing", "max_capacity_mw", "min_turbine_power")
# Fields of a `Cable` that the extension holds for each cable type, beside its name.
EXTENSION_CABLE_FIELDS = ("current_a", "voltage_kv", "resistance_ohm_per_km")


class SchemaSection(NamedTuple):
    """What windfarm makes of the fields in one section of the schema. Any field not listed draws a warning."""

    used: str = ""  # the fields that are read, separated by spaces
    harmless: str = ""  # those that cannot change the answer, likewise
    # For each field that chooses a model, the one value that describes windfarm's. Another value draws a warning.
    modelled: dict[str, Any] = {}  # noqa: RUF012 (never changed)


_FOR_OTHER_SOLVERS = "HPC_config mesh run_type layers_description APM_additional_terms apm_grid wm_coupling"
_ATMOSPHERE = (
    "LMO z0 k epsilon potential_temperature friction_velocity ground_temperature stability ABL_height lapse_rate fc "
    "capping_inversion_thickness capping_inversion_strength capping_inversion_height tau_x tau_y"
)
SECTIONS = {
    # The system and its site
    "system": SchemaSection("name site wind_farm attributes optimisation", harmless="simulation_output scada_data"),
    "site": SchemaSection("boundaries exclusions energy_resource", harmless="name bathymetry roads"),
    "area": SchemaSection("polygons circle"),
    "energy_resource": SchemaSection("wind_resource", harmless="name"),
    "wind_resource": SchemaSection(
        "time wind_direction wind_speed height probability weibull_a weibull_k sector_probability "
        "turbulence_intensity reference_height shear",
        harmless=f"wind_turbine x y {_ATMOSPHERE}",  # a variable that varies from place to place is refused
    ),
    # The wind farm
    "wind_farm": SchemaSection(
        f"layouts turbines turbine turbine_types electrical_substations electrical_collection_array {EXTENSION}",
        harmless="name",
    ),
    "layouts": SchemaSection("coordinates turbine_types turbine_identifiers", harmless="name"),
    "electrical_substation": SchemaSection("coordinates", harmless="name"),
    "electrical_collection_array": SchemaSection("edges cables"),
    "cables": SchemaSection("cable_type cross_section capacity cost current_capacity turbines_supplied"),
    "turbines": SchemaSection("name performance hub_height rotor_diameter generator_efficiency", harmless="TSR tilt"),
    "performance": SchemaSection(
        "power_curve Cp_curve Ct_curve rated_power rated_wind_speed cutin_wind_speed cutout_wind_speed "
        "generator_efficiency"
    ),
    # The wake model
    "attributes": SchemaSection(
        "analysis analyses", harmless="flow_model model_outputs_specification outputs net_AEP gross_AEP"
    ),
    "analysis": SchemaSection(
        "wind_deficit_model wake_model turbulence_model superposition_model rotor_averaging blockage_model",
        harmless=f"deflection_model {_FOR_OTHER_SOLVERS}",  # no turbine is yawed
        modelled={"axial_induction_model": "1D"},
    ),
    "wind_deficit_model": SchemaSection(
        "name wake_expansion_coefficient", modelled={"ceps": 0.2, "use_effective_ws": False}
    ),
    "turbopark": SchemaSection(  # stands in for wind_deficit_model where that names TurbOPark
        "name wake_expansion_coefficient", modelled={"ceps": 0.25, "use_effective_ws": False}
    ),
    "wake_expansion_coefficient": SchemaSection("k k_a k_b free_stream_ti"),
    "turbulence_model": SchemaSection("name"),
    "superposition_model": SchemaSection(modelled={"ws_superposition": "Squared", "ti_superposition": "Max"}),
    "rotor_averaging": SchemaSection(
        harmless="grid n_x_grid_points n_y_grid_points wind_speed_exponent_for_power wind_speed_exponent_for_ct",
        modelled={"wake_averaging": "center", "background_averaging": "center"},
    ),
    "blockage_model": SchemaSection(harmless="parameters ss_alpha", modelled={"name": "None"}),
    # The constraints
    "optimisation": SchemaSection("constraints", harmless="design_variables method initial_design"),
    "constraints": SchemaSection("minimum_spacing area_constraints"),
    "minimum_spacing": SchemaSection("radius"),
    "area_constraints": SchemaSection("exclusion_zones"),
}


def audit_fields(node: DocumentNode, section_name: str) -> DocumentNode:
    """Report each field of `node` that windfarm does not use, and return the node.

    `section_name` is the node's entry in `SECTIONS`. A harmless field is listed as left out, for `windfarm check`, and
    any other draws a warning. If a field is an `!include` of another file, that file is not opened. A node that is
    absent, or is not a mapping, has no fields to report.
    """
    if not isinstance(node.value, dict):
        return node
    section = SECTIONS[section_name]
    for key, value in node.value.items():
        if value is None or key in section.used.split():
            continue
        american_spelling = "center" if value == "centre" else value
        if section.modelled.get(key) == american_spelling:
            continue
        field = DocumentNode(value, node.file, (*node.keys, str(key)))  # not node.get(key), which would open an include
        if str(key).lower() in section.harmless.lower().split():
            if key != "name":  # a mere name is not worth listing
                current_log().leave_out([".".join(field.keys)])
        elif key in section.modelled:
            field.warn(f"{value} is not modelled, so energy will differ from that of the plant's own tools")
        else:
            field.warn("this is not modelled, and is left out")
    return node


def extension_entries(farm: DocumentNode, key: str, count: int) -> list[DocumentNode]:
    """Return the `count` entries of a list in a farm's extension, such as one for each substation.

    `farm` is the plant's `wind_farm` node, and `key` names the list, as "substations" does.

    If the list is missing, or has another length because the plant was edited, every entry is an absent node. The
    readers pair these entries with the schema's own items, to which they add such things as names and prices.
    """
    entries = farm.get(EXTENSION).get(key).items()
    if len(entries) == count:
        return entries
    return [DocumentNode(None, farm.file)] * count
