"""Touchstone files as they come."""

import os
import pickle

import numpy as np
import pytest
import skrf
from reference import quietly
from touchstone_files import UNITS, lines

import metasweep as ms
from metasweep.workflows.exchange.touchstone import read_two_port

FREQUENCY = np.array([1e9, 1.5e9, 2.25e9])
S = np.random.default_rng(0).uniform(-0.5, 0.5, (3, 2, 2, 2)) @ [1, 1j]
OPTIONS, ROWS = "# GHz S RI R 50", lines(FREQUENCY, S)
HEAD = ["[Version] 2.0", OPTIONS, "[Number of Ports] 2", "[Number of Frequencies] 3"]


def read(folder, content, name="x.s2p"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else "\n".join(content).encode())
    return read_two_port(folder / name)


def check(found, s=S):
    np.testing.assert_allclose(found.frequency, FREQUENCY, rtol=1e-15)
    np.testing.assert_allclose(found.s, s, rtol=1e-13)


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("form", ["RI", "MA", "DB"])
def test_any_unit_and_format(tmp_path, unit, form):
    check(read(tmp_path, [f"# {unit} S {form} R 50", *lines(FREQUENCY, S, unit, form)]))


def wrapped(row, at):
    return [" ".join(row.split()[:at]), " ".join(row.split()[at:])]


FORMS = {
    "options in any order": ["#ri r 75.0 s ghz ! note", *ROWS],
    "options left out": ["#", *lines(FREQUENCY, S, form="MA")],
    "only a unit and a format": ["# MHz DB", *lines(FREQUENCY, S, "MHz", "DB")],
    "a second option line": [OPTIONS, "# Hz S DB R (10+10j)", *ROWS],
    "comments that other readers act on": [
        "! Gamma ray test 1",
        OPTIONS,
        *(f"{row} ! x\n! Port Impedance 0 29" for row in ROWS),
    ],
    "tabs and empty lines": ["", f"  {OPTIONS}", *("\t" + row.replace(" ", "\t") + "\n" for row in ROWS)],
    "wrapped lines": [OPTIONS, *(part for row in ROWS for part in wrapped(row, 5))],
    "decimal commas": [OPTIONS, *(row.replace(".", ",") for row in ROWS)],
    "a falling sweep": [OPTIONS, *ROWS[::-1]],
    "segments that share an end": [OPTIONS, *ROWS[:2], *ROWS[1:]],
    "noise data": [OPTIONS, *ROWS, "2.25 0.5 0 134 0.1", "3 1 0 134 0.1"],
    "version 2": [*HEAD, "[Two-Port Data Order] 21_12", "[Network Data]", *ROWS, "[End]"],
    "version 2 with all its parts": [
        *HEAD,
        "[two-port data order] 12_21",
        "[Reference]\n50\n75",
        "[Begin Information]\nsome words\n[End Information]",
        "[Network Data]",
        *(part for row in lines(FREQUENCY, S.transpose(0, 2, 1)) for part in wrapped(row, 4)),
        "[Noise Data]\n1 0.5 0 134 0.1\n[End]",
    ],
}


@pytest.mark.parametrize("form", FORMS)
def test_any_layout(tmp_path, form):
    check(read(tmp_path, FORMS[form]))


@pytest.mark.parametrize("half", ["Lower", "Upper"])
def test_half_a_matrix(tmp_path, half):
    rows = lines(FREQUENCY, S, order=((0, 0), (1, 0), (1, 1)))
    text = [*HEAD, "[Two-Port Data Order] 21_12", f"[Matrix Format] {half}", "[Network Data]", *rows]
    check(read(tmp_path, text, "x.ts"), np.tril(S) + np.tril(S, -1).transpose(0, 2, 1))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1251", "shift_jis"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_any_encoding(tmp_path, encoding, end, caplog):
    check(
        read(
            tmp_path,
            end.join(["! \u0448\u043b\u044e\u0437 \u00b0", OPTIONS, *ROWS]).encode(encoding),
            "X.S2P",
        )
    )
    assert not caplog.text


def test_no_reflection_in_decibels(tmp_path):
    assert read(tmp_path, ["# DB", "1 -inf 0 0 90 0 90 -Inf 0"]).s[0, 0, 0] == 0


FOUR_PORT = [OPTIONS, *(f"{f} " + "\n".join(["0.1 0 " * 4] * 4) for f in (1, 2))]
FAULTS = {
    "1 port, and 2 are needed": [OPTIONS, "1 0.1 0", "2 0.1 0", "3 0.1 0"],
    "4 ports, and 2 are needed": FOUR_PORT,
    "line 3: it holds data of 3 ports": [*HEAD[:2], "[Number of Ports] 3"],
    "line 4: a frequency has 6 numbers": [OPTIONS, *ROWS[:2], " ".join(ROWS[2].split()[:6])],
    "line 3: a frequency has 7 numbers": [OPTIONS, ROWS[0], " ".join(ROWS[1].split()[:7]), ROWS[2]],
    "announces 3 frequencies and holds 2": [*HEAD, "[Network Data]", *ROWS[:2]],
    r"no \[Network Data\]": [*HEAD, *ROWS],
    "line 1: data come before the option line": ROWS,
    "line 1: the option line has 'dbm'": ["# GHz S dBm R 50", *ROWS],
    "Z-parameters": ["# GHz Z RI R 50", *ROWS],
    "mixed-mode": [*HEAD, "[Mixed-Mode Order] D2,1 C2,1"],
    "must be 12_21 or 21_12": [*HEAD, "[Two-Port Data Order] 11_22"],
    "line 1: 'freq' is not a number": ["Freq S11 S21", *ROWS],
    "Separate numbers by spaces": [OPTIONS, *(row.replace(" ", ",") for row in ROWS)],
    "line 5: the frequencies turn back": [OPTIONS, *ROWS, *ROWS],
    "line 2: the frequency is negative": [OPTIONS, f"-{ROWS[0]}"],
    "holds no S-parameters": ["! nothing", OPTIONS],
    "not text": b"PK\x03\x04\x14\0\0\0" + bytes(range(1, 256)),
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_broken_file_names_its_cause(tmp_path, message):
    with pytest.raises(ms.InputError, match=f"x.s2p: .*{message}"):
        read(tmp_path, FAULTS[message])


def test_the_name_tells_the_ports_and_a_missing_file_is_named(tmp_path):
    with pytest.raises(ms.InputError, match="4 ports"):
        read(tmp_path, FOUR_PORT, "x.s4p")
    with pytest.raises(ms.InputError, match=r"y\.s2p: there is no such file"):
        read_two_port(tmp_path / "y.s2p")
    with pytest.raises(ms.InputError, match="1 port"):
        read_two_port(skrf.Network(f=[1], s=[0.1], f_unit="GHz"))


class MakesFolder:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (self.path,)


@pytest.mark.parametrize("protocol", range(pickle.HIGHEST_PROTOCOL + 1))
def test_a_pickle_is_refused_and_not_run(tmp_path, protocol):
    (tmp_path / "x.s2p").write_bytes(pickle.dumps(MakesFolder(str(tmp_path / "ran")), protocol))
    cell = {"a": 0.01, "b": 0.01, "c": 0.01, "scatterer": "lorentz", "f0": 4.77e9, "strength": 1e-7}
    model = quietly("lattice.transmission", **cell, cells=1, frequency=[4e9, 5e9])
    for call in (
        lambda: ms.retrieve(tmp_path / "x.s2p", thickness="1 mm"),
        lambda: model.metasweep.map(measured=tmp_path / "x.s2p"),
    ):
        with pytest.raises(ms.InputError, match=r"pickle|not a number|not text"):
            call()
    assert not (tmp_path / "ran").exists()
