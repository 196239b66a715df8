"""All that the docs of release 0.1.0 call public. The JSON file was read from that release; never edit it."""

import inspect
import json
import pkgutil
from importlib.resources import files
from pathlib import Path

import pytest
from satpy.composites.config_loader import load_compositor_configs_for_sensor

from satpy_ctha import compositors
from satpy_ctha.cli import main

RELEASED = json.loads(Path(__file__).with_name("public_0.1.0.json").read_text())


@pytest.mark.parametrize("name", RELEASED["names"])
def test_names_import_and_take_the_same_arguments(name):
    found, released = pkgutil.resolve_name(name), RELEASED["names"][name]
    if released is not None:
        parameters = inspect.signature(found).parameters.values()
        now = [each.name if each.default is each.empty else f"{each.name}={each.default!r}" for each in parameters]
        if any(each.kind == each.VAR_KEYWORD for each in parameters):  # it stays last, behind what is added
            assert now.pop() == released[-1]
            released = released[:-1]
        assert now[: len(released)] == released
        assert all("=" in added for added in now[len(released) :])


@pytest.mark.parametrize("name", RELEASED["codes"])
def test_codes_keep_their_values_and_new_ones_come_after(name):
    now = [(code.name, code.value) for code in pkgutil.resolve_name(f"satpy_ctha.{name}")]
    assert now[: len(RELEASED["codes"][name])] == list(RELEASED["codes"][name].items())


@pytest.mark.parametrize("name", RELEASED["options"])
def test_yaml_keys_keep_their_defaults(name):
    assert RELEASED["options"][name].items() <= getattr(compositors, name)("variant").options().items()


def test_composites_and_modifiers_keep_their_names():
    composites, modifiers, _ = load_compositor_configs_for_sensor("abi")
    assert set(RELEASED["composites"]) <= {key["name"] for key in composites}
    assert set(RELEASED["modifiers"]) <= set(modifiers)


@pytest.mark.parametrize("command", RELEASED["commands"])
def test_commands_keep_their_options(command, capsys):
    with pytest.raises(SystemExit):
        main([*command.split(), "--help"])
    assert set(RELEASED["commands"][command]) <= set(capsys.readouterr().out.replace(",", " ").split())


def test_the_package_is_marked_as_typed():
    assert files("satpy_ctha").joinpath("py.typed").is_file()
