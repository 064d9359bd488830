"""Typed settings that refuse unknown, missing and impossible values by name."""

import re
import typing
from collections import OrderedDict, defaultdict
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, ValidationError

from openfast_ctrl.errors import InputError, suggest


class Model(BaseModel):
    """Base of everything that users type."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


M = TypeVar("M", bound=BaseModel)
_NAME = re.compile(r"[^\W\d]")


def validate(model: type[M], values: Mapping[str, Any], where: str) -> M:
    """Build `model`, or raise an error that opens with `where` and names each bad key."""
    try:
        return model.model_validate(values)
    except ValidationError as error:
        # A misspelt key is also reported as missing; the misspelling is the cause, so it leads.
        problems = sorted(error.errors(), key=lambda problem: problem["type"] != "extra_forbidden")
        raise InputError(f"{where}: " + " ".join(_describe(model, p) for p in problems[:3])) from None


def _is_table(value: Any) -> bool:
    """Whether it holds settings by name. Any other mapping, such as gains by wind speed, is a value."""
    plain = type(value) in (dict, OrderedDict, defaultdict, MappingProxyType)
    return plain and all(isinstance(key, str) and _NAME.match(key) for key in value)


def nest(values: Mapping[str, Any]) -> dict[str, Any]:
    """Turn dotted keys into nested tables: `{"a.b": 1}` becomes `{"a": {"b": 1}}`."""
    nested: dict[str, Any] = {}
    for dotted, value in values.items():
        key, _, rest = str(dotted).partition(".")
        value = {rest: value} if rest else value
        if key in nested:
            if not (isinstance(value, Mapping) and isinstance(nested[key], Mapping)):
                raise InputError(f"The setting '{key}' is given both as a value and as a table.")
            value = flatten(nested[key]) | flatten(value)
        nested[key] = nest(value) if _is_table(value) else value
    return nested


def flatten(values: Mapping[str, Any]) -> dict[str, Any]:
    """The inverse of `nest`."""
    flat: dict[str, Any] = {}
    for key, value in values.items():
        if _is_table(value) and value:
            flat |= {f"{key}.{inner}": leaf for inner, leaf in flatten(value).items()}
        else:
            flat[key] = value
    return flat


def _describe(model: type[BaseModel], problem: Mapping[str, Any]) -> str:
    location = problem["loc"]
    key = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in location).lstrip(".")
    if problem["type"] == "extra_forbidden":
        return f"'{key}' is not a known key. {suggest(str(location[-1]), _keys_at(model, location[:-1]))}"
    if problem["type"] == "missing":
        return f"'{key}' is missing."
    message = problem["msg"].removeprefix("Value error, ").rstrip(".")
    if problem["type"] == "value_error":
        end = "" if message.endswith("?") else "."
        return f"in '{key}', {message}{end}" if key else message + end
    return f"'{key}' is {repr(problem['input'])[:60]}: {message[0].lower()}{message[1:]}."


def _keys_at(model: type[BaseModel], location: tuple[int | str, ...]) -> list[str]:
    for part in location:
        if part in model.model_fields:
            model = _model_in(model.model_fields[str(part)].annotation) or model
    return [field.alias or name for name, field in model.model_fields.items()]


def _model_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and not typing.get_args(annotation) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_model_in, typing.get_args(annotation))), None)
