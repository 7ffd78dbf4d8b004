import io

import numpy as np
import pandas as pd
import pytest
import skrf
from plain_planes import slab
from touchstone_files import write

import metasweep as ms
from metasweep.cli.main import main


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frequency = np.linspace(8.2e9, 12.4e9, 41)
    write(tmp_path / "slab.s2p", frequency, slab(frequency, 4 - 0.1j, 1, 0.03, 0.02286, offsets=(0.01, 0.02)))


SLAB = "retrieve slab.s2p --thickness 30mm --guide-width 0.9in --offset 10mm --offset 20mm".split()  # noqa: SIM905


def test_retrieve_prints_a_table_or_writes_files(capsys, tmp_path):
    assert main(SLAB) == 0
    printed = capsys.readouterr()
    table = pd.read_csv(io.StringIO(printed.out))
    np.testing.assert_allclose(table[["eps_retrieved_real", "eps_retrieved_imag"]], [[4, -0.1]] * 41)
    assert printed.err == "The branch is 2 at the lowest frequency, and 2 at the highest.\n"
    assert main([*SLAB, "--branch", "12.4GHz=3", "-o", "r.csv", "-o", "r.png"]) == 0
    assert (pd.read_csv("r.csv").branch == 3).all() and (tmp_path / "r.png").stat().st_size
    assert main([*SLAB, "-o", "r.csv"]) == 2 and "--overwrite" in capsys.readouterr().err


def test_every_flag_reaches_the_retrieval(capsys, tmp_path):
    frequency = np.linspace(8.2e9, 12.4e9, 41)
    two_port = skrf.Network(
        f=frequency, s=slab(frequency, 4 - 0.1j, 1, 0.003, offsets=(0.01, 0.02)), z0=200, f_unit="Hz"
    )
    two_port.renormalize(50)
    write(tmp_path / "odd.s2p", frequency, two_port.s.conj() * [[1, -1], [-1, 1]])
    flags = "--conjugate --renormalized --port-impedance 200 --ports 1,-2 --offset fit --holder-length 33mm"
    assert main(["retrieve", "odd.s2p", "--thickness", "3mm", "--non-magnetic", *flags.split()]) == 0
    printed = capsys.readouterr()
    np.testing.assert_allclose(pd.read_csv(io.StringIO(printed.out)).eps_retrieved_real, 4)
    assert "The fitted offsets are 10 mm at port 1, and 20 mm at port 2." in printed.err
    assert main(["retrieve", "odd.s2p", "--thickness", "3mm", "--backing", "wood"]) == 2


@pytest.mark.parametrize("branches", [["two"], ["1", "2"], ["1", "9GHz=2"], ["9GHz=1.5"]])
def test_a_bad_branch_is_bad_input(branches, capsys):
    assert main([*SLAB, *(f"--branch={text}" for text in branches)]) == 2
    assert "--branch takes" in capsys.readouterr().err


def test_a_design_is_exported_and_laid_over_its_family(capsys, tmp_path):
    inputs = ms.models()["waveguide.transmission"].example | {"cells": [3, 5]}
    ms.run({"model": "waveguide.transmission", "inputs": inputs}, "s.zarr", progress=False)
    assert main(["export", "s.zarr", "-o", "x.s2p"]) == 2 and "--at" in capsys.readouterr().err
    assert main(["export", "s.zarr", "-o", "x.s2p", "--at", "cells=5"]) == 0
    assert main(["map", "s.zarr", "--measured", "x.s2p", "-o", "x.svg"]) == 0
    assert "measured: x.s2p" in (tmp_path / "x.svg").read_text()
    assert main(["report", "s.zarr", "-o", "x.html"]) == 0
    assert '[{"label": "|S11| and |S21| (dB)"' in (tmp_path / "x.html").read_text()
