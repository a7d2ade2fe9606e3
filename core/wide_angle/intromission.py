"""Find the null in a curve of bottom loss, and the sediment that makes it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.ndimage import median_filter

from ..base.arrays import FloatArray
from ..base.errors import SeabedError
from ..equations.rayleigh import Water, reflection_coefficient, sediment_from_null

_LEAST_ANGLES = 6  # twice the unknowns of the fit
_NULL_DB = 3.0  # by which a null must stand above the loss on both sides
_NEAR_NULL_DEG = 4.0  # on each side; farther off, the curve says little of where the null is
_STEEP_DEG = 60.0  # from here up, the loss is nearly that at normal incidence
_DENSE_CURVE = 30  # angles; with more, a null spans several of them
_NOISE_LEVEL = 0.05  # a reflection coefficient, 26 dB: below it, noise sets the error
_MEDIAN_ERROR = 1.25  # the standard error of a median over that of a mean
_MOST_ATTENUATION = 3.0  # dB/m/kHz; several times that of any sediment
_DENSEST = 2.7  # g/cm3: solid quartz


@dataclass(frozen=True)
class Errors:
    """Standard errors of what is given, or of what a curve cannot show of itself."""

    angle_deg: float = 0.5
    loss_db: float = 0.5
    water_speed_m_s: float = 1.0


@dataclass(frozen=True)
class Intromission:
    """The sediment at the seabed. Errors are standard errors; NaN where there was no curve."""

    angle_deg: float
    angle_error_deg: float
    normal_loss_db: float
    normal_loss_error_db: float
    speed_m_s: float
    speed_error_m_s: float
    density_g_cm3: float
    density_error_g_cm3: float
    null_loss_db: float = np.nan
    max_attenuation_db_m_khz: float = np.nan
    max_attenuation_error_db_m_khz: float = np.nan
    fit_speed_m_s: float = np.nan
    fit_speed_error_m_s: float = np.nan
    fit_density_g_cm3: float = np.nan
    fit_density_error_g_cm3: float = np.nan
    fit_attenuation_db_m_khz: float = np.nan
    fit_misfit_db: float = np.nan


def from_angle(
    angle_deg: float,
    normal_loss_db: float,
    water: Water = Water(),
    errors: Errors = Errors(),
    null_loss_db: float | None = None,
) -> Intromission:
    """The closed-form inversion, with the errors carried through it."""
    sediment = np.array(sediment_from_null(angle_deg, normal_loss_db, water))
    speed, density = sediment
    if density > _DENSEST:
        raise SeabedError(
            f"A null at {angle_deg:.3g} degrees with {normal_loss_db:.3g} dB at normal incidence "
            f"needs a density of {density:.1f} g/cm3, more than solid rock. Check the loss, and "
            "that the angle is measured from the horizontal."
        )
    step = 1e-5
    by_angle = sediment - sediment_from_null(angle_deg * (1 - step), normal_loss_db, water)
    by_loss = sediment - sediment_from_null(angle_deg, normal_loss_db + step, water)
    error = np.hypot(by_angle / angle_deg * errors.angle_deg, by_loss * errors.loss_db) / step
    found = Intromission(
        angle_deg,
        errors.angle_deg,
        normal_loss_db,
        errors.loss_db,
        float(speed),
        float(np.hypot(error[0], errors.water_speed_m_s * speed / water.speed_m_s)),
        float(density),
        float(error[1]),
    )
    if null_loss_db is None:
        return found
    if null_loss_db <= normal_loss_db:
        raise SeabedError(
            f"A loss of {null_loss_db:g} dB at the null is no more than the {normal_loss_db:g} dB "
            "at normal incidence, so it is no null. Check that the two are not swapped."
        )
    depth = 10 ** (-null_loss_db / 20)
    return _with_bound(found, depth, depth * (10 ** (errors.loss_db / 20) - 1), water)


def _with_bound(found: Intromission, depth: float, error: float, water: Water) -> Intromission:
    """Roughness and layering also fill a null, so all of it put down to attenuation is a bound."""
    from scipy.optimize import brentq  # slow to import

    angles = np.minimum(found.angle_deg * np.linspace(0.7, 2.5, 721), 90)

    def attenuation(level: float) -> float:
        def excess(k: float) -> float:
            curve = reflection_coefficient(angles, found.speed_m_s, found.density_g_cm3, k, water)
            return float(np.abs(curve).min() - level)

        if excess(0) >= 0:
            return 0.0
        return brentq(excess, 0, _MOST_ATTENUATION) if excess(_MOST_ATTENUATION) > 0 else np.nan

    bound = attenuation(depth)
    return replace(
        found,
        null_loss_db=float(-20 * np.log10(max(depth, 1e-6))),
        max_attenuation_db_m_khz=bound,
        max_attenuation_error_db_m_khz=attenuation(depth + error) - bound,
    )


def pooled_curve(grazing_deg: FloatArray, loss_db: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Each angle once, in order, with the median loss over its frequencies."""
    order = np.argsort(grazing_deg)
    angles, starts = np.unique(grazing_deg[order].round(2), return_index=True)
    return angles, np.array([np.median(part) for part in np.split(loss_db[order], starts[1:])])


def from_curve(
    grazing_deg: FloatArray, loss_db: FloatArray, water: Water = Water(), errors: Errors = Errors()
) -> Intromission:
    """Invert the null of a measured curve, and fit the Rayleigh coefficient to all of it.

    ``errors`` are added to those of the fit: a tilted seabed or an uncalibrated level moves a
    whole curve, and leaves no scatter. Refuses a curve without a null, with the cause.
    """
    angles, loss = pooled_curve(grazing_deg, loss_db)
    if len(angles) < _LEAST_ANGLES:
        raise SeabedError(
            f"The curve has {len(angles)} angles, and a null needs {_LEAST_ANGLES} or more. "
            "Add angles, or give the angle and the loss as numbers."
        )
    level = 10 ** (-loss / 20)
    whole, whole_error = _fit_sediment(angles, level, water)
    model = np.abs(reflection_coefficient(angles, whole[0], whole[1], whole[2], water))
    peak = _null_index(angles, loss, whole[0], water)

    # The steepest angles give the loss at 90 degrees; the fit only bridges the rest of the way.
    steep = angles >= min(_STEEP_DEG, angles[-max(len(angles) // 6, 2)])
    vertical = reflection_coefficient(np.array(90.0), whole[0], whole[1], whole[2], water)
    normals = loss[steep] + 20 * np.log10(model[steep] / np.abs(vertical))
    normal_db = float(np.median(normals))
    normal_error = _MEDIAN_ERROR * normals.std(ddof=1) / np.sqrt(len(normals))

    def near_null(at: FloatArray, guess: FloatArray) -> FloatArray:
        speed, density = sediment_from_null(guess[0], normal_db, water)
        return np.abs(reflection_coefficient(at, speed, density, guess[1], water))

    apart = np.abs(angles - angles[peak])
    near = apart <= max(_NEAR_NULL_DEG, np.sort(apart)[4])
    from_angle(angles[peak], normal_db, water)  # says why, if there is no such sediment
    v = 10 ** (-normal_db / 20)
    steepest = np.degrees(np.arccos(2 * np.sqrt(v) / (1 + v))) - 1e-6
    null, null_error = _fit(
        lambda guess: near_null(angles[near], guess) - level[near],
        [np.array([angles[peak] * (1 - 1e-6), 0.05])],
        ([1e-3, 0], [min(steepest, angles[near].max()), _MOST_ATTENUATION]),
    )
    total = Errors(
        float(np.hypot(null_error[0], errors.angle_deg)),
        float(np.hypot(normal_error, errors.loss_db)),
        errors.water_speed_m_s,
    )
    found = from_angle(float(null[0]), normal_db, water, total)
    # A bound must rest on a depth that was seen, and the bottom may fall between two angles.
    fitted = near_null(null[0] * np.linspace(0.9, 1.5, 241), null).min()
    depth = float(max(fitted, level[near].min()))
    scatter = float(np.std(near_null(angles[near], null) - level[near]))
    shared = from_angle(found.angle_deg, normal_db, water, errors)
    return replace(
        _with_bound(found, depth, scatter, water),
        fit_speed_m_s=float(whole[0]),
        fit_speed_error_m_s=float(np.hypot(whole_error[0], shared.speed_error_m_s)),
        fit_density_g_cm3=float(whole[1]),
        fit_density_error_g_cm3=float(np.hypot(whole_error[1], shared.density_error_g_cm3)),
        fit_attenuation_db_m_khz=float(whole[2]),
        fit_misfit_db=float(np.sqrt(np.mean((loss + 20 * np.log10(model + 1e-6)) ** 2))),
    )


def _null_index(angles: FloatArray, loss: FloatArray, fit_speed: float, water: Water) -> int:
    """Where the loss peaks, if that is a null."""
    # One wild value must not pass for a null; a sparse curve has only one value in it.
    smooth = median_filter(loss, 3, mode="nearest") if len(loss) > _DENSE_CURVE else loss
    peak = int(smooth.argmax())
    span = f"between {angles[0]:.3g} and {angles[-1]:.3g} degrees"
    if np.ptp(smooth) < _NULL_DB:
        raise SeabedError(
            f"The curve has no null: the loss stays near {np.median(loss):.0f} dB {span}. "
            "Measure out to longer ranges, for lower angles."
        )
    if fit_speed > water.speed_m_s and smooth[0] < smooth[-1]:
        critical = np.degrees(np.arccos(water.speed_m_s / fit_speed))
        raise SeabedError(
            "The curve has no null: the loss falls toward low angles, with a critical angle near "
            f"{critical:.0f} degrees. This bottom is faster than the water, as sand is, and has "
            "no angle of intromission. Use Interval velocity for its speed."
        )
    if min(smooth[peak] - smooth[: peak + 1].min(), smooth[peak] - smooth[peak:].min()) < _NULL_DB:
        raise SeabedError(
            f"The curve has no null {span}: the loss is greatest at {angles[peak]:.3g} degrees "
            f"and does not fall by {_NULL_DB:g} dB on both sides. Measure more angles."
        )
    return peak


def _fit_sediment(
    angles: FloatArray, level: FloatArray, water: Water
) -> tuple[FloatArray, FloatArray]:
    """Speed, density and attenuation, from starts on both sides of the water's speed."""

    def misfit(guess: FloatArray) -> FloatArray:
        model = np.abs(reflection_coefficient(angles, guess[0], guess[1], guess[2], water))
        # Errors grow with the level, until noise sets a floor under them.
        return np.asarray(np.log((model + _NOISE_LEVEL) / (level + _NOISE_LEVEL)))

    speed, density = water.speed_m_s, water.density_g_cm3
    starts = [(0.93, 1.3), (0.98, 1.3), (0.995, 1.3), (1.03, 1.6), (1.15, 1.9)]
    return _fit(
        misfit,
        [np.array([speed * a, density * b, 0.1]) for a, b in starts],
        ([0.5 * speed, density, 0], [4 * speed, 4 * density, _MOST_ATTENUATION]),
    )


def _fit(
    misfit: Callable[[FloatArray], FloatArray],
    starts: list[FloatArray],
    bounds: tuple[list[float], list[float]],
) -> tuple[FloatArray, FloatArray]:
    """Least squares that gives outliers little say: the best values and their standard errors."""
    from scipy.optimize import least_squares  # slow to import

    scale = 0.1
    for _ in range(2):
        options = {"bounds": bounds, "loss": "soft_l1", "f_scale": scale, "x_scale": "jac"}
        best = min((least_squares(misfit, s, **options) for s in starts), key=lambda fit: fit.cost)
        scale, starts = max(1.5 * float(np.median(np.abs(best.fun))), 1e-5), [best.x]
    variance = 2 * best.cost / max(len(best.fun) - len(best.x), 1)
    return best.x, np.sqrt(np.abs(np.diag(np.linalg.pinv(best.jac.T @ best.jac))) * variance)
