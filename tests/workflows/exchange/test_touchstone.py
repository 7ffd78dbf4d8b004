"""Touchstone files as they come."""

import os
import pickle

import numpy as np
import pytest
import skrf
from reference import quietly
from touchstone_files import UNITS, lines

import metasweep as ms
from metasweep.workflows.exchange.measurement import read_measurement

FREQUENCY = np.array([1e9, 1.5e9, 2.25e9])
S = np.random.default_rng(0).uniform(-0.5, 0.5, (3, 2, 2, 2)) @ [1, 1j]
OPTIONS, ROWS = "# GHz S RI R 50", lines(FREQUENCY, S)
HEAD = ["[Version] 2.0", OPTIONS, "[Number of Ports] 2", "[Number of Frequencies] 3"]
pytestmark = pytest.mark.filterwarnings("error::metasweep.PointWarning")


def read(folder, content, name="x.s2p"):
    (folder / name).write_bytes(content if isinstance(content, bytes) else "\n".join(content).encode())
    return read_measurement(folder / name)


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
    "1 port, and its name says 2": [OPTIONS, "1 0.1 0", "2 0.1 0", "3 0.1 0"],
    "4 ports, and its name says 2": FOUR_PORT,
    "line 3: .* must be a whole number": [*HEAD[:2], "[Number of Ports] two"],
    "'1.5e-' is not a number, so the file may be cut short": [OPTIONS, ROWS[0], "2 0 0 0 0 0 0 0 1.5e-"],
    "If it is a table, end its name in .csv": ["Freq,S11,S21", "1,2,3"],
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


def test_a_missing_file_is_named(tmp_path):
    for name in ("y.s2p", "y.csv"):
        with pytest.raises(ms.InputError, match=f"{name}: there is no such file"):
            read_measurement(tmp_path / name)


@pytest.mark.parametrize("ports", [1, 3, 4, 5])
@pytest.mark.parametrize("name", ["x.s{}p", "x.txt"])
def test_any_number_of_ports_as_scikit_rf_writes_it(tmp_path, ports, name):
    s = np.random.default_rng(ports).uniform(-0.3, 0.3, (3, ports, ports, 2)) @ [1, 1j]
    text = skrf.Network(f=FREQUENCY, s=s, f_unit="Hz", name="x").write_touchstone(return_string=True)
    check(read(tmp_path, text.encode(), name.format(ports)), s)


@pytest.mark.parametrize("style", ["{:.6f}", "{:.6e}", "{!r}"])
def test_a_file_that_is_cut_inside_its_last_number_loses_only_that(tmp_path, style):
    rows = [" ".join(style.format(float(word)) for word in row.split()) for row in ROWS]
    whole = read(tmp_path, [OPTIONS, *rows]).s  # with no line end, and no warning
    text = "\n".join([OPTIONS, *rows])
    with pytest.warns(ms.PointWarning, match="line 4: the file seems to be cut short inside its last number"):
        found = read(tmp_path, text[: text.rindex(".") + 3].encode()).s
    assert np.isnan(found[2, 1, 1]) and (found.ravel()[:-1] == whole.ravel()[:-1]).all()


def test_an_unknown_keyword_is_warned_of_unless_it_is_information(tmp_path):
    data = ["[Network Data]", *ROWS]
    with pytest.warns(ms.PointWarning, match=r"line 5: the keyword \[sparse matrix mapping\] is unknown"):
        check(read(tmp_path, [*HEAD, "[Sparse Matrix Mapping]", "1: (1,1) (2,2)", *data]))
    check(read(tmp_path, [*HEAD, "[Begin Information]", "[Operator] x", "[End Information]", *data]))


@pytest.mark.parametrize(
    ("head", "reference", "modal", "solver"),
    [
        (["# GHz S RI"], [50], False, ""),
        (["# GHz S RI R 75"], [75], False, ""),
        ([*HEAD, "[Reference] 50", "25", "[Network Data]"], [50, 25], False, ""),
        (["! Touchstone file exported from HFSS", OPTIONS], [50], False, "HFSS"),
        (["! Exported from HFSS", "!Data is not renormalized", "# GHz S RI"], [50], True, "HFSS"),
        ([OPTIONS, "! Port Impedance376.7 0 376.7 0"], [50], True, "HFSS"),
        (["! TOUCHSTONE file generated by CST", "# GHz S RI R 0"], [0], True, "CST"),
    ],
)
def test_what_a_file_says_of_its_impedances(tmp_path, head, reference, modal, solver):
    found = read(tmp_path, [*head, *ROWS]).normalization
    assert (found.reference.tolist(), found.modal, found.solver) == (reference, modal, solver)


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
