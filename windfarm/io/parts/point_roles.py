"""Decide which rows of a table of positions are turbines, which are substations, and which are neither.

Users often list turbines and substations in one table, sometimes with met masts, wrecks or the corners of the lease.
The readers of sites, layouts and substations use this module to tell them apart by their *labels*, the texts in the
columns for kind, name and description. A substation is *marked* if a flag or kind column says that it is one, and is
otherwise recognised by its name, such as "OSS 1". (OSS, OHVS and OSP all stand for an offshore substation; WTG, WEA
and WEC for a turbine.) A function that selects rows returns one boolean for each row of the table.

A *flag column* has a header such as "is_substation", and a *kind column* one such as "kind" or "type". Several
headers may fit one column, and `table.candidates` lists them. The user can say which one is meant, or that none is,
with the file's option `columns`; `table.is_overruled` tells whether the user has done so. A message that ends
with `table.advice(columns={name: ""})` shows the user how to have that column ignored.
"""

import re
from collections.abc import Container, Sequence
from math import hypot

import numpy as np
from numpy.typing import NDArray

from windfarm.io.formats.tables.columns import Column
from windfarm.io.formats.tables.rows import NO_WORDS, YES_WORDS
from windfarm.io.formats.tables.table import InputTable
from windfarm.io.messages import current_log, locate_errors, warn_at
from windfarm.io.parts.points import (
    MAX_FEEDERS,
    MOVABLE,
    POINT_DESCRIPTION,
    POINT_KIND,
    SITE_NAME,
    SUBSTATION_FLAG,
    TURBINE_STATUS,
    Points,
    label_matches,
    match_turbine_types,
)
from windfarm.model.sites import Substation

SAME_SUBSTATION_DISTANCE = 1  # metres; two substations that are closer than this are one
MAX_LABELS_SHOWN = 8  # in a warning

_SUBSTATION_WORD = "(sub[ _-]?station|oss|ohvs|osp)"
_SUBSTATION_NAME_LABEL = re.compile(
    rf"(\w+[ _-])?{_SUBSTATION_WORD}([ _-]?\d+|[ _-][a-z]+)?|(sub|ss)[ _-]?\d*", re.IGNORECASE
)
_SUBSTATION_KIND_LABEL = re.compile(  # -1 is the flag of a substation in a .turb file
    rf".*\b{_SUBSTATION_WORD}\b.*|.*_{_SUBSTATION_WORD}|s|ss|sub|root|platform|transformer|-1", re.IGNORECASE
)
_TURBINE_KIND_LABEL = re.compile(r"(.*[ _-])?((wind)?turbines?|wtgs?|wt|we[ac]|generator)([ _\d-].*)?|t", re.IGNORECASE)
_MAST_LABEL = re.compile(r"(met(eorological)?|measurement|weather)[ _-]?(mast|tower)|mast|buoy", re.IGNORECASE)
_OTHER_OBJECT_LABEL = re.compile(
    rf"(.*[ _-])?({_MAST_LABEL.pattern}|metocean|[fl]*lidar|wreck|uxo|corner|vertex|boundary|landfall|landing|joint"
    r"|borehole|cpt|centroid|obstacle|beacon|well(head)?)([ _-]?\d+|[ _-][a-z])?",
    re.IGNORECASE,
)


def split_substations(
    points: Points,
    given: Sequence[Substation] = (),
    has_cable: NDArray[np.bool_] | None = None,
    types: Sequence[str] = (),
) -> tuple[Points, tuple[Substation, ...]]:
    """Split a table that may list both into its turbines and its substations, and return the two.

    Rows that are neither, such as met masts, are left out with a warning. Raises InputError if no turbine is left.

    Parameters
    ----------
    points
        The table and its positions.
    given
        Substations that the user has given elsewhere. If no row is marked, a row with one of their names is a
        substation. The caller uses these in place of the table's, so a substation in the table that matches none of
        them draws a warning that it is left out. The substations returned are the table's own in any case.
    has_cable
        Which rows have a cable to another row. Such a row is a turbine whatever its name, unless it is marked.
    types
        The names of the farm's turbine types. A row that names one is a turbine whatever its other labels.
    """
    table = points.table
    has_type = np.array(match_turbine_types(table, types)) != ""
    if has_cable is None:
        has_cable = np.zeros_like(has_type)

    marked = marked_substations(table)
    if marked is not None and (marked & ~has_type).any():
        is_substation = marked & ~has_type
    else:
        given_names = {substation.name for substation in given}
        is_substation = named_substations(table, given_names) & ~has_type & ~has_cable
    if is_substation.all():
        raise table.error("every row is a substation, and none is a turbine")
    listed = substations_of(points.only(is_substation), SITE_NAME)
    if listed:
        current_log().note(f"taken as substations: {', '.join(substation.name for substation in listed)}")

    is_other_object = _other_objects(table, ~is_substation & ~has_cable, has_type)
    is_turbine = ~is_substation & ~is_other_object
    if not is_turbine.any():
        raise table.error("no row is marked as a turbine" + table.advice(columns={POINT_KIND.name: ""}))
    for substation in listed:
        if given and matching_substation(substation, given) is None:
            warn_at(table.name, f"'{substation.name}' is left out: it is a substation, and others are given")
    return points.only(is_turbine), listed


def marked_substations(table: InputTable) -> NDArray[np.bool_] | None:
    """Return which rows a flag or kind column marks as substations, or None if no column marks any.

    A flag column holds either labels such as "OSS", or yes and no with at most half of the rows saying yes.
    """
    if SUBSTATION_FLAG in table:
        flags = [text.casefold() for text in table.texts(SUBSTATION_FLAG, gaps=True)]
        marked = _which_match(_SUBSTATION_KIND_LABEL, flags)
        if marked.any():
            # A column that names a substation in every row says where each turbine is cabled to, and marks nothing.
            return None if marked.all() else marked
        if set(flags) <= YES_WORDS | NO_WORDS:
            says_yes = table.flags(SUBSTATION_FLAG)
            if 0 < says_yes.mean() <= 0.5:
                return says_yes
    if POINT_KIND in table:
        marked = _which_match(_SUBSTATION_KIND_LABEL, table.texts(POINT_KIND, gaps=True))
        if marked.any():
            return marked
    return None


def named_substations(table: InputTable, known_names: Container[str] = ()) -> NDArray[np.bool_]:
    """Return which rows are substations by their name, such as "OSS" or one of `known_names`, or their description.

    Descriptions are ignored if the user has said which column, if any, holds the kind of each point.
    """
    names = table.texts(SITE_NAME, gaps=True) if SITE_NAME in table else [""] * len(table)
    is_substation = np.array([name in known_names or label_matches(_SUBSTATION_NAME_LABEL, name) for name in names])
    if not table.is_overruled(POINT_KIND):
        for position in table.candidates(POINT_DESCRIPTION):
            descriptions = np.char.lower(table.texts(position, gaps=True))
            is_substation |= np.isin(descriptions, ("substation", "offshore substation"))
    return is_substation


def _which_match(pattern: re.Pattern[str], labels: Sequence[str]) -> NDArray[np.bool_]:
    """Return, for each label, whether it matches `pattern` in full. A very long label is cut short first."""
    return np.array([label_matches(pattern, label) for label in labels])


def _other_objects(table: InputTable, undecided: NDArray[np.bool_], has_type: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """Return which of the `undecided` rows are labelled as something other than a turbine, and warn of those rows.

    Every column for kind, name or description is consulted. The labels of a row that names a turbine type
    (`has_type`) are ignored. Names and descriptions are ignored too if the user has said which column, if any, holds
    the kinds.
    """
    kind_columns = table.candidates(POINT_KIND)
    description_columns = table.candidates(POINT_DESCRIPTION)
    is_other = np.zeros(len(table), bool)
    labels_left_out = []
    for position in (*kind_columns, *table.candidates(SITE_NAME), *description_columns):
        labels = np.where(has_type, "", table.texts(position, gaps=True))
        distinct = set(labels[undecided].tolist()) - {""}
        # A description counts only if it names a mast, because a turbine may be described as "near a wreck".
        pattern = _MAST_LABEL if position in description_columns else _OTHER_OBJECT_LABEL
        other_labels = {label for label in distinct if label_matches(pattern, label)}
        if position in kind_columns:
            other_labels = distinct - _turbine_labels(table, distinct - other_labels)
        elif np.isin(labels[undecided], list(other_labels)).all():
            continue  # names or descriptions that would leave out every row tell none apart
        elif table.is_overruled(POINT_KIND):
            continue  # the user has said which column, if any, gives the kinds
        is_other |= undecided & np.isin(labels, list(other_labels))
        labels_left_out += sorted(other_labels)
    if is_other.any():
        shown = ", ".join(labels_left_out[:MAX_LABELS_SHOWN])
        warning = f"{is_other.sum():,} of {len(table):,} rows are left out, as no turbines: {shown}"
        warn_at(table.name, warning + table.advice(columns={POINT_KIND.name: ""}))
    return is_other


def _turbine_labels(table: InputTable, labels: set[str]) -> set[str]:
    """Return those `labels` of a kind column that stand for turbines, with a warning if there are several.

    If some label plainly says "turbine", only such labels and statuses such as "planned" stand for turbines.
    Otherwise all the labels do.
    """
    explicit = {label for label in labels if label_matches(_TURBINE_KIND_LABEL, label)}
    if explicit:
        labels = explicit | {label for label in labels if TURBINE_STATUS.fullmatch(label)}
    distinct = sorted({label.casefold() for label in labels})
    if len(distinct) > 1:
        shown = ", ".join(distinct[:MAX_LABELS_SHOWN])
        warn_at(table.name, f"rows of the kinds {shown} are all taken as the same turbine")
    return labels


def substations_of(points: Points, name_column: Column) -> tuple[Substation, ...]:
    """Make a `Substation` of every row of `points`, with its name, its limit on feeders and whether it is movable.

    A feeder is a cable that enters the substation, and a movable substation is one whose position the search chooses.
    """
    table = points.table
    count = len(points.xy)
    names = table.texts(name_column, gaps=True) if name_column in table else [""] * count
    max_feeders = table.counts(MAX_FEEDERS, gaps=True) if MAX_FEEDERS in table else [None] * count
    movable = table.flags(MOVABLE).tolist() if MOVABLE in table else [False] * count
    substations = []
    with locate_errors(table.name):
        for row, (easting, northing) in enumerate(points.xy.tolist()):
            name = names[row] or default_substation_name(row, count)
            substations.append(Substation(name, easting, northing, max_feeders[row], movable[row]))
    return tuple(substations)


def default_substation_name(index: int, count: int) -> str:
    """Return a name for an unnamed substation, which has the given `index` (from 0) among `count` substations."""
    return "substation" if count == 1 else f"substation {index + 1}"


def coincident_substation(substation: Substation, others: Sequence[Substation]) -> Substation | None:
    """Return the first of `others` that stands in the same place as `substation`, or None."""
    for other in others:
        distance = hypot(other.easting - substation.easting, other.northing - substation.northing)
        if distance < SAME_SUBSTATION_DISTANCE:
            return other
    return None


def matching_substation(substation: Substation, others: Sequence[Substation]) -> Substation | None:
    """Return the one of `others` that is the same substation as `substation`, or None.

    Two inputs may each list a farm's substations, and this pairs them up. A movable one of `others` may stand
    anywhere, so it is matched by name. Failing that, the match is by position.
    """
    for other in others:
        if other.movable and other.name == substation.name:
            return other
    return coincident_substation(substation, others)
