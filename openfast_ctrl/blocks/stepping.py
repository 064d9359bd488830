"""One function that steps any block, in Python and inside a kernel."""

from typing import Any

from numba import types
from numba.core.errors import TypingError
from numba.extending import overload

from openfast_ctrl.blocks.base import Block
from openfast_ctrl.blocks.filters import filter_step
from openfast_ctrl.blocks.limits import limit_step
from openfast_ctrl.blocks.lookup import curve, surface
from openfast_ctrl.blocks.pi import pi_step
from openfast_ctrl.blocks.setpoints import exclusion_step, smoother_step
from openfast_ctrl.blocks.state_space import scalar_step, vector_step
from openfast_ctrl.blocks.wind_estimator import estimator_step


def step(block: Any, *inputs: Any) -> Any:
    """Step a block. This is how a native law writes `block.step(...)`, and it works in Python too.

    Args:
        block: A block, or in a native law the field of `s` under which `state` returned one.
        *inputs: Those of the block's own `step`, by position.

    Returns:
        The block's output.

    Example:
        >>> from openfast_ctrl import blocks
        >>> class Optimal(oc.NativeController):
        ...     def state(self, turbine):
        ...         return {"speed": blocks.LowPass(1.5)}
        ...     @oc.kernel
        ...     def law(p, s, m, d):
        ...         d.torque = 2.3 * blocks.step(s.speed, m.generator_speed, m.dt) ** 2
        >>> oc.run("nrel5mw", Optimal, 8, 5, plant="reduced").series["GenPwr"][-1] > 1000
        np.True_
    """
    if isinstance(block, Block):
        return block.step(*inputs)
    if getattr(getattr(block, "dtype", None), "names", None) and (found := _kernel_of(block.dtype)):
        return found(block, *inputs)
    raise TypeError(f"blocks.step takes a block first, not {block!r}.")


def _kernel_of(layout: Any) -> Any:
    """A kernel knows a block only as a record, so each kind is told by a field that no other has."""
    if "inverse" in layout.names:
        return scalar_step if layout["D"].shape == (1, 1) else vector_step
    kinds = (
        ("integrators", filter_step),
        ("integral_gain", pi_step),
        ("max_rate", limit_step),
        ("table", surface if "y" in layout.names else curve),
        ("min_sensitivity", estimator_step),
        ("per_torque", smoother_step),
        ("crossing_time", exclusion_step),
    )
    return next((found for field, found in kinds if field in layout.names), None)


@overload(step)
def _compiled_step(block: Any, *inputs: Any) -> Any:
    found = _kernel_of(block.dtype) if isinstance(block, types.Record) else None
    if found is None:
        raise TypingError("blocks.step takes a block first: a field under which `state` returned one.")
    names = found.py_func.__code__.co_varnames[1 : found.py_func.__code__.co_argcount]
    given = inputs[0] if len(inputs) == 1 and isinstance(inputs[0], types.BaseTuple) else inputs
    if len(given) != len(names):
        raise TypingError(f"This block is stepped as blocks.step(block, {', '.join(names)}).")

    def stepped(block: Any, *inputs: Any) -> Any:
        return found(block, *inputs)

    return stepped
