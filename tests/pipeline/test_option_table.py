"""One table declares every option. Python's signatures and the manual are held to it."""

import inspect
from pathlib import Path

import pytest

import kernelpipe as kp
from kernelpipe.core.option import flag
from kernelpipe.pipeline.settings.options import OF_READING, OF_RUNS, TABLE
from tests.installed import ROOT

_OWN = {"self", "source", "name", "lake", "read", "initial", "progress", "more"}


def reference():
    lines = []
    for group in dict.fromkeys(record.group for record in TABLE.values()):
        lines += [f"## {group.capitalize()}", "", "| option | meaning | default |", "|---|---|---|"]
        for record in (own for own in TABLE.values() if own.group == group):
            spelled = f"{flag(record.name)} {record.metavar or ''}".strip().replace("|", " or ")
            choices = ", ".join(f"`{choice}`" for choice in record.choices)
            meaning = record.help + (f" One of {choices}." if choices else "")
            default = "" if record.default in (None, (), False) else record.default
            lines.append(f"| `{spelled}` | {meaning} | {default} |")
        lines.append("")
    return "\n".join(lines)


def test_the_reference_is_the_table():
    """After a change, `python -m tests.pipeline.test_option_table` writes it anew."""
    assert (ROOT / "docs/options.md").read_text().endswith(reference())


@pytest.mark.parametrize("call", [kp.solve, kp.kernelize, kp.Lake.ingest])
def test_keywords_are_options_with_their_defaults(call):
    for name, parameter in inspect.signature(call).parameters.items():
        assert name in _OWN or parameter.default == TABLE[name].default, name


def test_every_option_is_a_keyword_a_flag_and_a_setting(pipe):
    assert OF_RUNS.keys() <= inspect.signature(kp.solve).parameters.keys()
    assert kp.solve([[1, 2]], **dict.fromkeys(OF_READING)).objective == 1
    with pytest.raises(TypeError, match="'spilt'"):
        kp.solve([[1, 2]], spilt=";")
    shown = pipe("solve", "--help").out
    assert all(flag(name) in shown for name in TABLE)
    Path("t.csv").write_text("a;b;c\nx;1;2.125\nX;2;\n")
    settings = 'choose = "a"\ncover = "b"\ncost = "c"\nlabels = "keep"\ndecimal = ","\nmissing = 5'
    Path("job.toml").write_text(f'instances = "t.csv"\n{settings}')
    assert pipe("run", "job.toml", "--jobs", 1, "--json").row["objective"] == 2130


if __name__ == "__main__":
    page = ROOT / "docs/options.md"
    page.write_text(page.read_text().partition("## ")[0] + reference())
