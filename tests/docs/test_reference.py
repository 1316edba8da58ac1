"""Every public name is documented, with each of its arguments."""

import dataclasses
import inspect

import pytest

import twin
from tools.python_reference import GROUPS, Docstring, bare_signature, public_members

RELEASED = {"InputError", "OutOfReach", "Skill", "Sphere", "Spherelets", "learn", "register"}
PUBLIC = {name: getattr(twin, name) for name in twin.__all__}


def callables():
    for name, thing in PUBLIC.items():
        if not inspect.isclass(thing) or name in ("Scenario", "Sphere", "Truth"):
            yield pytest.param(thing, id=name)
        for key, member in public_members(thing).items() if inspect.isclass(thing) else ():
            if callable(member):
                yield pytest.param(member, id=f"{name}.{key}")


def test_the_reference_has_every_public_name_and_no_released_one_is_gone():
    assert sorted(name for names in GROUPS.values() for name in names) == twin.__all__
    assert set(twin.__all__) >= RELEASED


@pytest.mark.parametrize("thing", list(callables()))
def test_each_argument_is_described(thing):
    docstring = Docstring.of(thing)
    assert [name.lstrip("*") for name in docstring.entries("Args")] == list(bare_signature(thing).parameters)
    assert inspect.isclass(thing) or "Returns" in docstring.sections
    assert all(issubclass(PUBLIC[error], twin.InputError) for error in docstring.entries("Raises"))


@pytest.mark.parametrize("name", GROUPS["Results"])
def test_each_field_of_a_result_is_described(name):
    fields = [field.name for field in dataclasses.fields(PUBLIC[name]) if not field.name.startswith("_")]
    assert list(Docstring.of(PUBLIC[name]).entries("Attributes")) == fields
