"""Every public name and method has a numpydoc docstring. Their examples run as doctests."""

import dataclasses
import inspect
from functools import cached_property

import pytest
from numpydoc.docscrape import NumpyDocString
from numpydoc.validate import validate

import mecplan

#: An extended summary and See Also are optional, and a summary follows the opening quotes.
WAIVED = {"ES01", "SA01", "GL01", "SS05"}


def public():
    """Each public function and class, and what the package itself gives those classes."""
    for module in (mecplan, mecplan.datasets):
        for name in module.__all__:
            if inspect.ismodule(value := getattr(module, name)):
                continue
            yield f"{module.__name__}.{name}", value
            for owner in value.__mro__ if inspect.isclass(value) else ():
                for attribute, member in vars(owner).items():
                    member = getattr(member, "__func__", member)
                    if is_ours(member) and not attribute.startswith("_"):
                        yield f"{module.__name__}.{name}.{attribute}", member


def function_of(member):
    if isinstance(member, property):
        return member.fget
    return member.func if isinstance(member, cached_property) else member


def is_ours(member):
    function = function_of(member)
    return inspect.isfunction(function) and function.__module__.startswith("mecplan.")


def faults(path, value):
    if not (value.__doc__ or "").strip():
        return ["It has no docstring."]
    if function_of(value) is not value:
        return []  # a property needs only its summary
    waived, found = set(WAIVED), []
    sections = NumpyDocString(inspect.getdoc(value))
    if inspect.isclass(value) and not sections["Parameters"]:
        # A result is not built by the user: its fields are attributes, not parameters.
        fields = [f.name for f in dataclasses.fields(value)] if is_result(value) else []
        fields += getattr(value, "_fields", ())
        listed = {name for entry in sections["Attributes"] for name in entry.name.split(", ")}
        found = [f"Attributes lacks {f}" for f in fields if f[0] != "_" and f not in listed]
        waived |= {"PR01"} if fields or issubclass(value, Exception) else set()
    return found + [text for code, text in validate(path)["errors"] if code not in waived]


def is_result(value):
    return dataclasses.is_dataclass(value) and value.__dataclass_params__.init


@pytest.mark.parametrize(("path", "value"), [pytest.param(*x, id=x[0]) for x in public()])
def test_docstring(path, value):
    assert faults(path, value) == []
