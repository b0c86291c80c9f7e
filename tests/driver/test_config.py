"""The configuration's file format, and the files that are generated from its type."""

from pathlib import Path

import pytest

from agent.config import Config, config_from_dict, config_to_dict, config_to_toml, load_config
from docs.generate import configuration_page
from ssc.errors import InputError

ROOT = Path(__file__).resolve().parents[2]
SAMPLE = "# vitesse réduite\n[limits]\nspeed = 12\n"


def test_the_generated_files_are_up_to_date():
    """`python -m docs.generate` rewrites them."""
    assert (ROOT / "configs/default.toml").read_text() == config_to_toml(Config())
    assert (ROOT / "docs/configuration.md").read_text() == configuration_page()
    assert load_config(ROOT / "configs/default.toml") == Config()


def test_the_papers_setting():
    config = load_config(ROOT / "configs/paper.toml")
    assert (config.corridor.sloped, config.planner.step, config.sensing.range) == (False, 0.15, 100)
    assert config.limits[:3] == (15, 2, 3)
    assert config_from_dict(config_to_dict(config)) == config


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_a_file_reads_however_it_was_saved(tmp_path, encoding):
    path = tmp_path / "ma configuration é.toml"
    path.write_bytes(SAMPLE.replace("\n", " \r\n").encode(encoding))
    assert load_config(path) == Config(limits=Config().limits._replace(speed=12.0))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[limits]\nsped = 3", "limits.sped: unknown key; did you mean speed?"),
        ("[limit]\nspeed = 3", "did you mean limits?"),
        ("[limits]\nspeed = 3,5", "line 2"),
        ("[limits]\nspeed =\xa03", "no-break space"),
        ("[planner]\nsolver = \u201cosqp\u201d", "curly quotes"),
        ("```toml\n[limits]\n```", "Markdown"),
        ("[limits]\nspeed = 'fast'", "limits.speed: must be a number"),
        ("[limits]\nspeed = nan", "limits.speed: must be a number"),
        ("[limits]\nspeed = 900", "must lie between 0.5 and 60"),
        ("[planner]\nsolver = 'cplex'", "must be one of daqp, osqp"),
        ("limits = 3", "must be a table"),
        ("version = 2", "reads format 1"),
    ],
)
def test_a_mistake_is_named_with_its_file_and_place(tmp_path, text, message):
    path = tmp_path / "bad.toml"
    path.write_text(text)
    with pytest.raises(InputError) as error:
        load_config(path)
    assert str(path) in str(error.value) and message in str(error.value)


def test_a_legacy_code_page_keeps_its_numbers_and_is_named(tmp_path, caplog):
    path = tmp_path / "old.toml"
    path.write_bytes("# Скорость\nversion = 1\n[limits]\nspeed = 9\n".encode("cp1251"))
    assert load_config(path).limits.speed == 9
    assert "old.toml: line 1: not UTF-8" in caplog.text


@pytest.mark.parametrize("encoding", ["utf-16-le", "utf-32"])
def test_an_encoding_that_cannot_be_read_is_refused_with_its_fix(tmp_path, encoding):
    (tmp_path / "odd.toml").write_text(SAMPLE, encoding)
    with pytest.raises(InputError, match=r"odd\.toml: .*save it as UTF-8"):
        load_config(tmp_path / "odd.toml")
