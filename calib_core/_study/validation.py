"""Check a document against the schema, and keep what is sound so that later checks can go on."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from pydantic import ValidationError

from calib_core._messages import StudyError, closest, suggest
from calib_core._study.document import Document, Key
from calib_core._study.schema import NAMED, Spec
from calib_core._study.shapes import shape_at
from calib_core._study.spelling import spelt

_EXPECTED = {
    "dict_type": "a table",
    "model_type": "a table",
    "list_type": "a list",
    "string_type": "text in quotes",
    "bool_type": "true or false",
    "bool_parsing": "true or false",
    "int_type": "a whole number",
    "int_parsing": "a whole number",
    "int_from_float": "a whole number",
}


@dataclass(frozen=True)
class Validated:
    """The sound part of a study. `dropped` are the entries left out of it, for the `problems` named."""

    spec: Spec
    problems: tuple[str, ...]
    dropped: frozenset[Key]


def _keys_at(location: Key) -> list[str]:
    return list(shape_at(location).keys)


def _cause(error: Mapping[str, Any]) -> str:
    kind, location, given = error["type"], error["loc"], error.get("input")
    if kind == "missing":
        return "this key is missing." + (
            " Begin the study with format = 1." if location == ("format",) else ""
        )
    if location == ("format",):
        return f"this Calib reads format 1, not {given}."
    if kind == "extra_forbidden":
        if (meant := spelt(location[-1], _keys_at(location[:-1]))) != location[-1]:
            return f'"{location[-1]}" means "{meant}", which is given already.'
        hint = suggest(location[-1], _keys_at(location[:-1]), or_list=True)
        return f'"{location[-1]}" is not a key here.{hint}'
    if kind == "literal_error":
        choices = [choice.strip("' ") for choice in error["ctx"]["expected"].replace(" or ", ", ").split(",")]
        return f'"{given}" is not a choice here.{suggest(str(given), choices, or_list=True)}'
    if kind == "value_error":
        return str(error["ctx"]["error"])
    if kind in _EXPECTED:
        return f"{_EXPECTED[kind]} should stand here."
    return str(error["msg"]).replace("Input should", "it should") + "."


def _misspelt(errors: list[Any]) -> set[Key]:
    """Keys that are missing only because they are misspelt, which is said already."""
    return {
        (*error["loc"][:-1], match)
        for error in errors
        if error["type"] == "extra_forbidden"
        and (match := closest(error["loc"][-1], _keys_at(error["loc"][:-1])))
    }


def validate(document: Document) -> Validated:
    try:
        return Validated(Spec.model_validate(document.data), (), frozenset())
    except ValidationError as failure:
        errors = failure.errors()
    misspelt = _misspelt(errors)
    problems = tuple(
        document.problem(error["loc"], _cause(error))
        for error in errors
        if not (error["type"] == "missing" and error["loc"] in misspelt)
    )
    data: dict[str, Any] = copy.deepcopy(document.data) | {"format": 1}
    dropped = {error["loc"][:2] for error in errors}
    lost = {key[0] for key in dropped | misspelt if len(key) == 1} | {
        key[0] for key in dropped if key[0] == "structures"
    }
    if lost & {*NAMED, "structures", "limit_states"}:
        raise StudyError(*problems)  # names are missing wholesale: further messages would mislead
    for key in dropped - {("format",)}:
        if len(key) == 2 and isinstance(data.get(str(key[0])), dict):
            data[str(key[0])].pop(key[1], None)
        else:
            data.pop(str(key[0]), None)
    try:
        return Validated(Spec.model_validate(data), problems, frozenset(dropped))
    except ValidationError:
        raise StudyError(*problems) from None
