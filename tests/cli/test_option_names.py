"""Messages name parameters for Python users, and the command line shows them as options."""

import pytest

from deap_wsn._errors import setting
from deap_wsn.cli.option_names import with_options
from deap_wsn.cli.parser import options_of


@pytest.mark.parametrize(
    ("message", "shown"),
    [
        ("lower `position_error`.", "lower --position-error."),
        ("raise `head_probability`", "raise head_probability"),
        ('give `crs="EPSG:4326"`', "give --crs EPSG:4326"),
        ("give `allow_outside=True`", "give --allow-outside"),
        ("give `snap_to_walls=True`", "give --set snap_to_walls=true"),
        ("give `initial_energy=J` or `rounds=9`", "give --set initial_energy=J or --rounds 9"),
        (setting("layer", 'Süd "A" `b`'), """--layer 'Süd "A" `b`'"""),
        ("the `Scenario` of `nodes.csv`", "the `Scenario` of `nodes.csv`"),
    ],
)
def test_a_parameter_is_shown_as_its_option(message, shown):
    assert with_options(message, options_of(["optimize"])) == shown


def test_an_option_is_named_only_to_a_command_that_has_it():
    assert with_options("`sites`", options_of(["place"])) == "--sites"
    assert with_options("`sites`", options_of(["evaluate"])) == "sites"


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("--k-coverage 0", "--k-coverage"),
        ("--k-coverage=0", "--k-coverage"),
        ("--set k_coverage=0", "k_coverage"),
    ],
)
def test_a_value_out_of_range_is_named_as_it_was_given(cli, given, name):
    assert f"error: {name} must be a whole number" in cli(f"optimize --out plan {given}").err
