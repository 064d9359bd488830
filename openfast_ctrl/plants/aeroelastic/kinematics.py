"""Where the tower top and the blades are, and how each freedom moves them."""

import math
from typing import Any

from numba.np.unsafe.ndarray import to_fixed_tuple

from openfast_ctrl.plants.aeroelastic.freedoms import (
    FIRST_BLADE_MODE,
    GENERATOR,
    N_BLADE_MODES,
    N_BLADES,
    N_SUPPORT_MODES,
    TWIST,
)
from openfast_ctrl.plants.aeroelastic.vectors import (
    LEFT,
    UP,
    ZERO,
    Vector,
    add,
    add_scaled,
    axes_of,
    cross,
    get,
    put,
    scaled,
    subtract,
    to_local,
    to_parent,
    turned_axes,
)
from openfast_ctrl.support.jit import HOT, INLINE, kernel
from openfast_ctrl.units import GRAVITY


@kernel(**INLINE)
def of_rotor(values: Any) -> float:
    """The rotor's angle, speed or acceleration, from those of the freedoms."""
    return values[GENERATOR] + values[TWIST]


@kernel(**INLINE)
def blade_modes(values: Any, blade: int) -> Any:
    return to_fixed_tuple(values[FIRST_BLADE_MODE + N_BLADE_MODES * blade :], N_BLADE_MODES)  # type: ignore[call-arg]


@kernel(**INLINE)
def shaft_axes(p: Any) -> tuple[Vector, Vector, Vector]:
    """Along the tilted shaft, to the left and upwards. They do not turn with the rotor."""
    return get(p.shaft), LEFT, cross(get(p.shaft), LEFT)


@kernel(**INLINE)
def support_motion(point: Any, q: Any, mode: int) -> Vector:
    """In ground axes: the motion of a point of the tower for a unit of one mode."""
    sinking = 0.0
    for j in range(N_SUPPORT_MODES):
        sinking += point.shortening[mode, j] * q[j]
    return add_scaled(get(point.translation[mode]), -sinking, UP)


@kernel(**INLINE)
def swayed(point: Any, q: Any) -> tuple[Vector, Vector]:
    """In ground axes: how far a point of the tower has moved, and turned."""
    moved = angle = ZERO
    for i in range(N_SUPPORT_MODES):
        moved = add_scaled(moved, 0.5 * q[i], add(get(point.translation[i]), support_motion(point, q, i)))
        angle = add_scaled(angle, q[i], get(point.rotation[i]))
    return moved, angle


@kernel(**HOT)
def place_tower_top(p: Any, s: Any, w: Any) -> None:
    moved, angle = swayed(p.top, s.position)
    axes, velocity, rate = turned_axes(angle), ZERO, ZERO
    for i in range(N_SUPPORT_MODES):
        translation = to_local(axes, support_motion(p.top, s.position, i))
        rotation = to_local(axes, get(p.top.rotation[i]))
        put(w.translation[i], translation)
        put(w.rotation[i], rotation)
        velocity, rate = (
            add_scaled(velocity, s.velocity[i], translation),
            add_scaled(rate, s.velocity[i], rotation),
        )
    for i in range(3):
        put(w.top_axes[i], axes[i])
    put(w.top, add_scaled(moved, p.base_height + p.top.height, UP))
    put(w.top_angle, angle)
    put(w.gravity, to_local(axes, scaled(-GRAVITY, UP)))
    put(w.top_velocity, velocity)
    put(w.tower_rate, rate)
    put(w.spin, add_scaled(rate, of_rotor(s.velocity), get(p.shaft)))


@kernel(**INLINE)
def hub_place(p: Any, w: Any) -> Vector:
    return add(get(w.top), to_parent(axes_of(w.top_axes), get(p.apex)))


@kernel(**HOT)
def place_blades(p: Any, s: Any, w: Any) -> None:
    """Axes x downwind, y towards the trailing edge and z along the blade, before and after pitch."""
    shaft, left, up = shaft_axes(p)
    cone_cosine, cone_sine = math.cos(p.precone), math.sin(p.precone)
    for blade in range(N_BLADES):
        azimuth = of_rotor(s.position) + blade * 2 * math.pi / N_BLADES
        radial = add_scaled(scaled(math.cos(azimuth), up), -math.sin(azimuth), left)
        x = add_scaled(scaled(cone_cosine, shaft), -cone_sine, radial)
        y = cross(radial, shaft)
        z = add_scaled(scaled(cone_cosine, radial), cone_sine, shaft)
        cosine, sine = math.cos(s.pitch[blade]), math.sin(s.pitch[blade])
        pitched = add_scaled(scaled(cosine, x), -sine, y), add_scaled(scaled(sine, x), cosine, y), z
        for i, axis in enumerate((x, y, z)):
            put(w.coned[blade, i], axis)
            put(w.pitched[blade, i], pitched[i])


@kernel(**INLINE)
def _sinking(point: Any, q: Any, mode: int) -> float:
    total = 0.0
    for j in range(N_BLADE_MODES):
        total += point.shortening[mode, j] * q[j]
    return total


@kernel(**INLINE)
def mode_motion(point: Any, q: Any, mode: int) -> Vector:
    """In blade axes: the motion of a point of a blade for a unit of one mode."""
    return point.shape[mode, 0], point.shape[mode, 1], point.swing[mode] - _sinking(point, q, mode)


@kernel(**INLINE)
def bent(point: Any, q: Any, q_rate: Any) -> tuple[Vector, Vector]:
    """In blade axes: how far bending has moved a point, and how fast it moves it."""
    moved = sliding = ZERO
    for i in range(N_BLADE_MODES):
        motion = mode_motion(point, q, i)
        moved = add_scaled(moved, q[i], add_scaled(motion, 0.5 * _sinking(point, q, i), UP))
        sliding = add_scaled(sliding, q_rate[i], motion)
    return moved, sliding


@kernel(**INLINE)
def deflection_angle(point: Any, q: Any) -> Vector:
    """In blade axes: how far bending has turned a section."""
    angle = ZERO
    for i in range(N_BLADE_MODES):
        angle = add_scaled(angle, q[i], (-point.slope[i, 1], point.slope[i, 0], 0.0))
    return angle


@kernel(**HOT)
def place_lumps(p: Any, s: Any, w: Any, points: Any, lumps: Any) -> None:
    shaft, apex, spin = get(p.shaft), get(p.apex), get(w.spin)
    precession = cross(get(w.tower_rate), spin)
    for blade in range(N_BLADES):
        axes = axes_of(w.pitched[blade])
        q, q_rate = blade_modes(s.position, blade), blade_modes(s.velocity, blade)
        for n in range(len(points)):
            point, lump = points[n], lumps[blade, n]
            moved, sliding = bent(point, q, q_rate)
            arm = to_parent(axes, add_scaled(moved, p.hub_radius + point.span, UP))
            position = add(apex, arm)
            # Centripetal, Coriolis and gyroscopic acceleration, and that of the shortening.
            acceleration = cross(spin, add_scaled(cross(spin, arm), 2.0, to_parent(axes, sliding)))
            acceleration = add(acceleration, cross(precession, arm))
            for i in range(N_BLADE_MODES):
                acceleration = add_scaled(acceleration, -q_rate[i] * _sinking(point, q_rate, i), axes[2])
                put(lump.partials[GENERATOR + 1 + i], to_parent(axes, mode_motion(point, q, i)))
            for i in range(N_SUPPORT_MODES):
                put(lump.partials[i], add(get(w.translation[i]), cross(get(w.rotation[i]), position)))
            put(lump.partials[GENERATOR], cross(shaft, arm))
            put(lump.position, position)
            put(lump.bias_acceleration, subtract(get(w.gravity), acceleration))
