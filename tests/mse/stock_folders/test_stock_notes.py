"""What qualifies a stock is kept with it, and reaches whatever uses it."""

import json
import re
from pathlib import Path

import pytest

import mse
from mse.notes import Serious
from mse.stock_folders import folder, importing
from mse.stock_folders.folder import load_stock
from mse.stocks.notes import IMPORTED, header
from tests.support.briefed import quietly
from tests.support.helpers import cli, study_of, write_toy

RELEASED_HEADER = """\
# Imported. Replayed with our dynamics, the worst error against the report is 7.000% in SSB and
# 0.001% in catch.
# - accepted, though it misses its SSB by 7.0% (SSB in 1990)
# - age sample sizes are the effective ones of the Dirichlet-
#   multinomial
# - the report does not say which years set the mix of fleets in its benchmarks, so the last three
#   do; recent_years in stock.toml changes that

# - a remark of the user's own
"""


def headed(path, text):
    toml = Path(write_toy(path)) / "stock.toml"
    toml.write_text(text + toml.read_text(), newline="\r\n")
    return str(path)


def serious(notes):
    return [note for note in notes if isinstance(note, Serious)]


def test_a_folder_from_the_first_release_gives_its_import_notes(tmp_path):
    toy = headed(tmp_path / "toy", RELEASED_HEADER)
    forced, *slight = notes = load_stock(toy).notes
    assert serious(notes) == [forced] and "misses its SSB by 7.0% (SSB in 1990)" in forced
    assert slight == [
        "age sample sizes are the effective ones of the Dirichlet-multinomial",
        "the report does not say which years set the mix of fleets in its benchmarks, so the last "
        "three do; recent_years in stock.toml changes that",
    ]
    assert load_stock(toy, {"recruitment": {"steepness": 0.8}}).notes == notes
    assert mse.describe_stock(toy)["notes"] == list(notes)
    shown = cli("stock", toy, "--json")
    assert json.loads(shown.out)["notes"] == list(notes) and forced in shown.err
    cube = quietly(mse.run, study_of(toy, "constant_effort"))
    assert cube.attrs["notes"] == [f"only: {note}" for note in notes]
    assert cube.attrs["serious_notes"] == [f"only: {forced}"]


def test_notes_come_back_as_they_were_written(tmp_path):
    notes = (Serious("grave - " + "so-called words " * 20 + "end"), "x" * 150 + " # [a] = b")
    found = load_stock(headed(tmp_path / "toy", header(IMPORTED, notes))).notes
    assert found == notes and serious(found) == [notes[0]]


def test_a_forced_import_is_on_the_first_page(shared, tmp_path, monkeypatch):
    monkeypatch.setattr(importing, "_WORST_ACCEPTED", 1e-9)
    made = mse.import_stock(shared / "ss3/two-sex-3.24", tmp_path / "s", accept_error=True)
    forced, *others = load_stock(tmp_path / "s").notes
    assert others == made.notes[1:] and made.stock.notes == (forced, *others)
    cube = quietly(mse.run, study_of(str(tmp_path / "s"), "constant_effort", years=2))
    assert "does not reproduce its assessment" in repr(mse.summarise(cube)).splitlines()[2]


@pytest.mark.parametrize(
    ("species", "marked"),
    [(None, "every value"), ("gag grouper", "years, recruitment, current, fleets.fishery")],
)
def test_placeholders_are_noted_until_their_marks_go(tmp_path, species, marked):
    made = mse.new(tmp_path / "s", stock=True, species=species)
    placeholders, status, *source = load_stock(made).notes
    assert serious(load_stock(made).notes) == [placeholders, status]
    assert f"marks {marked} as a placeholder" in placeholders and "status is assumed" in status
    assert ["reliability" in note for note in source] == [True] * bool(species)
    assert cli("check", made / "study.toml").err.count(f"base, depleted: {placeholders}") == 1
    assert placeholders in cli("equilibrium", made, "--f", "0.1", "--ages", "2").err
    toml = made / "stock.toml"
    toml.write_text(toml.read_text().replace("PLACEHOLDER", ""))
    assert load_stock(made).notes == (status, *source)


def test_a_status_is_assumed_only_where_current_is_in_force():
    assert not load_stock("yellowtail-sedar64").notes
    (note,) = load_stock("yellowtail-sedar64", {"current": {"depletion": 0.5}}).notes
    assert "sets its depletion" in note and not re.search(r"\d", note)


def test_idle_keys_are_sought_under_the_override(tmp_path, monkeypatch):
    monkeypatch.setattr(folder, "idle_stock_keys", lambda t, _: [f"sd {t['recruitment']['sd']}"])
    toy = write_toy(tmp_path)
    assert load_stock(toy).notes == ("sd 0.0",)
    assert load_stock(toy, {"recruitment": {"sd": 0.3}}).notes == ("sd 0.3",)


def test_a_fitted_stock_keeps_its_own_notes_and_its_sources(shared, tmp_path):
    source = mse.import_stock(shared / "ss3/time-varying-growth", tmp_path / "source")
    too_large = {"fixed": {"r0": 1.5 * source.stock.settings.recruitment.r0}}
    fitted = mse.fit(tmp_path / "source", tmp_path / "fitted", settings=too_large)
    notes = load_stock(tmp_path / "fitted").notes
    (apart,) = (note for note in fitted.notes if note.startswith("SSB differs"))
    assert f"in its fit: {apart}" in serious(notes)
    assert all(f"before it was refitted: {note}" in notes for note in source.notes)


def test_the_quickstart_has_no_notes():
    assert mse.check("quickstart").notes == []
