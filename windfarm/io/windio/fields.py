"""What becomes of each field of a plant: it is used, it cannot change the answer, or it draws a warning."""

from typing import Any, NamedTuple

from windfarm.io.formats.document import Node
from windfarm.io.messages import record

EXTENSION = "windfarm"  # the key under wind_farm for what the schema has no place for


class Section(NamedTuple):
    used: str
    harmless: str = ""
    ours: dict[str, Any] = {}  # noqa: RUF012 (never changed); the one value that describes windfarm's model


_FOR_OTHER_SOLVERS = "HPC_config mesh run_type layers_description APM_additional_terms apm_grid wm_coupling"
_ATMOSPHERE = (
    "LMO z0 k epsilon potential_temperature friction_velocity ground_temperature stability ABL_height lapse_rate fc "
    "capping_inversion_thickness capping_inversion_strength capping_inversion_height tau_x tau_y"
)
SECTIONS = {
    "system": Section("name site wind_farm attributes optimisation", "simulation_output scada_data"),
    "site": Section("boundaries exclusions energy_resource", "name bathymetry roads"),
    "area": Section("polygons circle"),
    "energy_resource": Section("wind_resource", "name"),
    "wind_resource": Section(
        "time wind_direction wind_speed height probability weibull_a weibull_k sector_probability "
        "turbulence_intensity reference_height shear",
        f"wind_turbine x y {_ATMOSPHERE}",  # a variable that varies from place to place is refused
    ),
    "wind_farm": Section(
        f"layouts turbines turbine turbine_types electrical_substations electrical_collection_array {EXTENSION}", "name"
    ),
    "layouts": Section("coordinates turbine_types turbine_identifiers", "name"),
    "electrical_substation": Section("coordinates", "name"),
    "electrical_collection_array": Section("edges cables"),
    "cables": Section("cable_type cross_section capacity cost current_capacity turbines_supplied"),
    "turbines": Section("name performance hub_height rotor_diameter generator_efficiency", "TSR tilt"),
    "performance": Section(
        "power_curve Cp_curve Ct_curve rated_power rated_wind_speed cutin_wind_speed cutout_wind_speed "
        "generator_efficiency"
    ),
    "attributes": Section("analysis analyses", "flow_model model_outputs_specification outputs net_AEP gross_AEP"),
    "analysis": Section(
        "wind_deficit_model wake_model turbulence_model superposition_model rotor_averaging blockage_model",
        f"deflection_model {_FOR_OTHER_SOLVERS}",  # no turbine is yawed
        {"axial_induction_model": "1D"},
    ),
    "wind_deficit_model": Section("name wake_expansion_coefficient", "", {"ceps": 0.2, "use_effective_ws": False}),
    "turbopark": Section("name wake_expansion_coefficient", "", {"ceps": 0.25, "use_effective_ws": False}),
    "wake_expansion_coefficient": Section("k k_a k_b free_stream_ti"),
    "turbulence_model": Section("name"),
    "superposition_model": Section("", "", {"ws_superposition": "Squared", "ti_superposition": "Max"}),
    "rotor_averaging": Section(
        "",
        "grid n_x_grid_points n_y_grid_points wind_speed_exponent_for_power wind_speed_exponent_for_ct",
        {"wake_averaging": "center", "background_averaging": "center"},
    ),
    "blockage_model": Section("", "parameters ss_alpha", {"name": "None"}),
    "optimisation": Section("constraints", "design_variables method initial_design"),
    "constraints": Section("minimum_spacing area_constraints"),
    "minimum_spacing": Section("radius"),
    "area_constraints": Section("exclusion_zones"),
}


def audited(node: Node, section: str) -> Node:
    """The node, once each of its keys that is not used has been recorded or warned of. No include is opened."""
    used, harmless, ours = SECTIONS[section]
    for key, value in node.value.items() if isinstance(node.value, dict) else ():
        if value is None or key in used.split() or ours.get(key) == ("center" if value == "centre" else value):
            continue
        field = Node(value, node.file, (*node.keys, str(key)))
        if str(key).lower() in harmless.lower().split():
            if key != "name":
                record().leave_out([".".join(field.keys)])
        elif key in ours:
            field.warn(f"{value} is not modelled, so energy will differ from that of the plant's own tools")
        else:
            field.warn("this is not modelled, and is left out")
    return node
