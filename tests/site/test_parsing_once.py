"""A table is parsed once for a check or a run, and again whenever its file has changed."""

import os
from unittest.mock import Mock

import pytest
from helpers import case

import slopedist as sd
from slopedist.site.tables import _table


@pytest.fixture
def parser(monkeypatch):
    """Counts the parses, from a start at which no table is remembered."""
    _table._parse.cache_clear()
    counting = Mock(wraps=_table.find_blocks)
    monkeypatch.setattr(_table, "find_blocks", counting)
    return counting


@pytest.fixture
def table(tmp_path):
    path = tmp_path / "site.csv"
    path.write_text("depth,su\n12,21.5\n")
    return path


@pytest.fixture
def study(table):
    return case("infinite_type_1", fields__measurements=str(table), reliability__samples=32)


def test_a_check_parses_its_table_once(study, parser):
    sd.check(study)
    assert parser.call_count == 1


def test_a_run_parses_its_table_once(study, parser, tmp_path):
    sd.run(study, tmp_path / "run.zarr")
    assert parser.call_count == 1


def test_a_changed_file_is_read_afresh_though_its_size_and_time_stamp_stay(study, table, parser):
    assert sd.check(study).measurements["readings"] == 1

    before = table.stat()
    table.write_text("depth,su\n8,9\n9,9\n")
    os.utime(table, ns=(before.st_atime_ns, before.st_mtime_ns))
    after = table.stat()
    assert after.st_size == before.st_size
    assert after.st_mtime_ns == before.st_mtime_ns

    assert sd.check(study).measurements["readings"] == 2
    assert parser.call_count == 2


def test_the_same_file_is_read_afresh_for_a_study_in_other_units(table):
    table.write_text("depth (m),su (kPa)\n12,21.5\n")
    (in_si,) = _table.read_table(table, "si", needs_x=False).rows
    (in_us,) = _table.read_table(table, "us", needs_x=False).rows
    assert in_si.coordinates["depth"].value == 12
    assert in_us.coordinates["depth"].value == pytest.approx(12 / 0.3048)
