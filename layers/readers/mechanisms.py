"""Moment tensors and nodal planes, in whatever frame and unit a table has them."""

import logging
from dataclasses import replace

import numpy as np
import pandas as pd

from layers.readers.base import some
from layers.rows.conform import PLANE_COLUMNS
from layers.schema import TENSOR_COLUMNS
from tdmt import tensor
from tdmt.moment_units import moment_factor
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError
from tdmt.support.tables import Table
from tdmt.support.tables.names import Aliases, squeeze

_UP_SOUTH_EAST = {
    **{"mrr": "rr", "mtt": "tt", "mpp": "mff pp"},
    **{"mrt": "mtr rt", "mrp": "mpr mrf rp", "mtp": "mpt mtf tp"},
}
_NORTH_EAST_DOWN = {
    **{"mnn": "mxx", "mee": "myy", "mdd": "mzz"},
    **{"mne": "men mxy myx", "mnd": "mdn mxz mzx", "med": "mde myz mzy"},
}
COLUMNS: Aliases = {
    # Beside a numbered strike, a plain one is that of the error ellipse.
    "strike": "strike1 str1 strike strike_a str stk1 stk np1_strike strike_np1 rumbo rumbo1 s1",
    "dip": "dip1 dip_a dip_angle np1_dip dip_np1 buzamiento buzamiento1 buz echado manteo d1",
    "rake": (
        "rake1 rake_a rak rk np1_rake rake_np1 slip1 slip_angle slip deslizamiento deslizamiento1 "
        "cabeceo r1"
    ),
    "dip_direction": "dip_dir dip_azimuth dip_az direccion_buzamiento",
    **_UP_SOUTH_EAST,
    **_NORTH_EAST_DOWN,
    "moment": "scalar_moment seismic_moment m0 mo momento momento_sismico sc mantissa mant",
    "exponent": "iexp exp expo exponente fac ex_2 ex",
}
# These stay beside the declared columns, which do not hold them whole.
KEPT = {"moment", "dip_direction"}

# No earthquake has had a moment of more N m than this.
_LARGEST_MOMENT_NM = 4e23
# Beyond these, rounding and the agencies' formulas no longer explain a row's disagreement.
_MOST_MW_APART, _MOST_KAGAN_DEG = 0.5, 30.0

log = logging.getLogger(__name__)


def has_mechanisms(table: Table) -> bool:
    sets = (PLANE_COLUMNS, ("dip_direction", "dip", "rake"), _UP_SOUTH_EAST, _NORTH_EAST_DOWN)
    return any(all(key in table for key in keys) for keys in sets)


def mechanism_columns(
    table: Table, magnitudes: pd.Series, units: str | None, *, sized: bool = True
) -> pd.DataFrame:
    """Plane, tensor and the tensor's Mw, each missing where the file does not give it.

    Unless it is to be `sized`, a tensor of unknown units is scaled to one.
    """
    if not has_mechanisms(table):
        partial = [
            keys for keys in (_UP_SOUTH_EAST, _NORTH_EAST_DOWN) if keys.keys() & table.headers
        ]
        table.require(*(partial[0] if partial else PLANE_COLUMNS))
    planes = _planes(table)
    tensors, key = _tensors(table, planes)
    tensors = tensors * 10.0 ** table.numbers("exponent", -10, 40).fillna(0).to_numpy()[:, None]
    with np.errstate(over="ignore"):
        moments = tensor.scalar_moment(tensors)
    moments = np.where((moments > 0) & np.isfinite(moments), moments, np.nan)
    for line in table.cells.index[np.isnan(moments) & np.isnan(planes).any(axis=1)]:
        table.reject(line, "it has neither a whole tensor nor strike, dip and rake")
    moments_nm = _moments_nm(table, key, moments, magnitudes.to_numpy(), units, sized)
    for line in table.cells.index[moments_nm > 10 * _LARGEST_MOMENT_NM]:
        table.reject(line, "its moment is beyond any earthquake's; check --moment-units")
    tensors = tensors * (np.nan_to_num(moments_nm, nan=1.0) / moments)[:, None]
    values = np.column_stack([planes, tensors, tensor.magnitude_of_moment(moments_nm)])
    return pd.DataFrame(values, table.cells.index, [*PLANE_COLUMNS, *TENSOR_COLUMNS, "mw"])


def warn_of_contradictions(table: Table, events: pd.DataFrame, found: pd.DataFrame) -> None:
    """Name the rows whose tensor disagrees with their own Mw or their own plane."""
    is_mw = events["magnitude_type"].str.lower().str.startswith("mw").fillna(False)
    apart = (found["mw"] - events["magnitude"]).abs().where(is_mw)
    causes = [(n, f"{x:.1f} from its Mw") for n, x in apart[apart > _MOST_MW_APART].items()]
    both = found.dropna(subset=[*PLANE_COLUMNS, *TENSOR_COLUMNS])
    tensors = both[TENSOR_COLUMNS].to_numpy()
    couples = tensor.double_couple(*both[PLANE_COLUMNS].to_numpy().T)
    # Only tensors that differ much are worth their eigenvectors.
    far = tensor.scalar_moment(tensors / tensor.scalar_moment(tensors)[:, None] - couples) > 0.3
    angles = zip(both.index[far], tensor.kagan_angle(tensors[far], couples[far]), strict=True)
    causes += [
        (line, f"a Kagan angle of {angle:.0f} degrees from its planes")
        for line, angle in angles
        if angle > _MOST_KAGAN_DEG
    ]
    names = events["event_id"].dropna()
    if named := [f"{names.get(n, f'{table.row_word} {n}')} is {cause}" for n, cause in causes]:
        log.warning(
            "%s: %d tensors contradict their own rows, and were kept as published: %s",
            *(table.name, len({line for line, _ in causes}), some(named, 10)),
        )


def _planes(table: Table) -> Array:
    strike, rake = (table.numbers(key, -360, 360) for key in ("strike", "rake"))
    if "strike" not in table and "dip_direction" in table:
        log.info("%s: each strike is its dip direction less 90 degrees", table.name)
        strike = table.numbers("dip_direction", -360, 360) - 90
    rake = rake.where(rake.abs() <= 180, (rake + 180) % 360 - 180)
    return np.column_stack([strike % 360, table.numbers("dip", 0, 90), rake])


def _tensors(table: Table, planes: Array) -> tuple[Array, str]:
    """North-east-down tensors in the file's unit, and the column whose header may name it."""
    if all(key in table for key in _UP_SOUTH_EAST):
        elements = np.column_stack([table.numbers(key) for key in _UP_SOUTH_EAST])
        return tensor.from_up_south_east(elements), "mrr"
    if all(key in table for key in _NORTH_EAST_DOWN):
        tensors = np.column_stack([table.numbers(key) for key in _NORTH_EAST_DOWN])
        if "xx" in squeeze(table.headers["mnn"]):
            _check_axes(table.name, tensors, planes)
        return tensors, "mnn"
    if "moment" in table and not any(key in table for key in ("magnitude", "mw")):
        strike, dip, rake = planes.T
        return tensor.double_couple(strike, dip, rake, table.numbers("moment", 0)), "moment"
    return np.full((len(table), 6), np.nan), ""


def _check_axes(name: str, tensors: Array, planes: Array) -> None:
    both = np.isfinite(np.column_stack([tensors, planes])).all(axis=1)
    if not both.any():
        log.warning("%s: x, y and z were taken as north, east and down (Aki and Richards)", name)
    elif np.median(tensor.kagan_angle(tensors[both], tensor.double_couple(*planes[both].T))) > 20:
        raise InputError(
            f"{name}: with x north, y east and z down its tensors contradict its planes; "
            "import with --column mnn= to use the planes alone"
        )


def _moments_nm(
    table: Table, key: str, moments: Array, magnitudes: Array, units: str | None, sized: bool
) -> Array:
    """The moments in N m, or NaN where the tensor gives only a shape."""
    factor = _given_factor(table, key, units)
    if np.isnan(moments).all():
        return moments
    excess = (tensor.magnitude_of_moment(moments) - magnitudes)[np.isfinite(moments + magnitudes)]
    if factor:
        if len(excess) and not _agrees(excess, factor):
            log.warning("%s: its moments contradict its magnitudes; see --moment-units", table.name)
        return moments * factor
    if factor := _usual_factor(excess):
        return moments * factor
    if factor := _fitted_factor(table, moments, magnitudes):
        log.info("%s: one unit fits its tensors, %.0e N m", table.name, factor)
        return moments * factor
    if len(excess):
        log.warning(
            "%s: its moments are in neither N m nor dyne cm, so each tensor was scaled to its "
            "magnitude; --moment-units overrides this",
            table.name,
        )
        return tensor.moment_of_magnitude(magnitudes) + 0 * moments
    # psmeca's exponent, whether called "iexp" or following a mantissa, is one of dyne cm.
    names = {squeeze(table.headers.get(each, "")) for each in ("exponent", "moment")}
    in_psmeca = "exponent" in table and names & {"iexp", "mantissa", "mant"}
    if in_psmeca or np.nanquantile(moments, 0.9) > _LARGEST_MOMENT_NM:
        return moments * tensor.NM_PER_DYNE_CM
    if sized and np.nanmax(moments) > 10:
        raise InputError(
            f"{table.name}: a moment of {np.nanmedian(moments):.2g} could be in N m or dyne cm, "
            "and no magnitude tells which; import with --moment-units N-m or dyne-cm"
        )
    return np.full_like(moments, np.nan)


def _agrees(excess: Array, factor: float) -> bool:
    """Whether this unit fits the magnitudes, given by how much moments in N m would exceed them."""
    return bool(len(excess) and abs(np.median(excess) + np.log10(factor) / 1.5) < 1.2)


def _usual_factor(excess: Array) -> float | None:
    return next((each for each in (1.0, tensor.NM_PER_DYNE_CM) if _agrees(excess, each)), None)


def _fitted_factor(table: Table, moments: Array, magnitudes: Array) -> float | None:
    """The power of ten that takes the tensors to their scalar moments, or else their magnitudes.

    Tensors that were each scaled on their own fit none, as their sizes do not follow those.
    """
    stated = tensor.magnitude_of_moment(_scalar_moments_nm(table, magnitudes))
    for sizes, least_rows in ((stated, 1), (magnitudes, 3)):
        known = np.isfinite(moments + sizes)
        if known.sum() >= least_rows:
            powers = np.log10(tensor.moment_of_magnitude(sizes[known]) / moments[known])
            power = np.round(np.median(powers))
            misfit = np.median(np.abs(powers - power))
            if misfit < 0.15 and (least_rows == 1 or np.log10(moments[known]).std() > 2 * misfit):
                return float(10.0**power)
    return None


def _scalar_moments_nm(table: Table, magnitudes: Array) -> Array:
    """The column of scalar moments, where its header, the magnitudes or its size tell its unit."""
    moments = replace(table, problems={}).numbers("moment").where(lambda each: each > 0).to_numpy()
    if "exponent" in table or np.isnan(moments).all():
        return moments * np.nan
    excess = (tensor.magnitude_of_moment(moments) - magnitudes)[np.isfinite(moments + magnitudes)]
    by_size = tensor.NM_PER_DYNE_CM if np.nanmax(moments) > _LARGEST_MOMENT_NM else np.nan
    return moments * (moment_factor(table.unit("moment")) or _usual_factor(excess) or by_size)


def _given_factor(table: Table, key: str, units: str | None) -> float | None:
    """N m per unit, from the option or else the header: 'dyne-cm', '1e17 N m'."""
    factor = moment_factor(units or table.unit(key) or table.unit("exponent"))
    if units and factor is None:
        raise InputError(f"unknown moment units '{units}'; use N-m, dyne-cm or '1e20 dyne-cm'")
    return factor
