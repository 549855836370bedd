"""A first run needs only the first group of --help."""

import re
import shlex

import pytest

from deap_wsn.cli import main
from deap_wsn.cli.parser import COMMANDS, parse

OPTION = re.compile(r"(?<= )--[\w-]+")


@pytest.mark.parametrize("command", COMMANDS)
def test_the_first_group_is_short_and_has_all_that_the_examples_use(root, capsys, command):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    usage, _, example, first, *others = capsys.readouterr().out.split("\n\n")
    offered = re.findall(r"^  (--[\w-]+)", first, re.M)
    assert len(offered) <= 10
    assert others
    assert parse(shlex.split(example)[1:]).command == command
    shown = re.findall(f"^deap-wsn {command} .*", (root / "README.md").read_text("utf-8"), re.M)
    assert set(OPTION.findall(" ".join([usage, example, *shown]))) <= set(offered)
