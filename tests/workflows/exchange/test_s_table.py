"""S-parameters in the tables that solvers and analysers export."""

import numpy as np
import openpyxl
import pytest
from plain_planes import slab
from touchstone_files import write

import metasweep as ms
from metasweep.workflows.exchange.measurement import read_measurement

FREQUENCY = np.linspace(8e9, 12e9, 9)
S = slab(FREQUENCY, 4.4 - 0.09j, 1, 0.0016)
S11, S21, GHZ = S[:, 0, 0], S[:, 1, 0], FREQUENCY / 1e9
PARTS = (S11.real, S11.imag, S21.real, S21.imag)
DECIBELS = [part for s in (S11, S21) for part in (20 * np.log10(abs(s)), np.angle(s, deg=True))]
pytestmark = pytest.mark.filterwarnings("error::metasweep.PointWarning")


def table(header, *columns, mark=","):
    return "".join(
        f"{line}\n" for line in (header, *(mark.join(map(str, row)) for row in zip(*columns, strict=True)))
    )


def read(folder, text, name="x.csv"):
    (folder / name).write_text(text, encoding="utf-8")
    return read_measurement(folder / name)


def check(found):
    np.testing.assert_allclose(found.frequency, FREQUENCY, rtol=1e-14)
    np.testing.assert_allclose(found.s[:, :, 0], S[:, :, 0], rtol=1e-12)
    assert found.measured().tolist() == [[True, False], [True, False]]


PLAIN = table("Freq [GHz],re(S11),im(S11),re(S21),im(S21)", GHZ, *PARTS)
FORMS = {
    "plain": PLAIN,
    "HFSS, in its own order": table(
        '"L [mm]","Freq [GHz]","im(S(1,1)) []","im(S(2,1)) []","re(S(1,1)) []","re(S(2,1)) []"',
        *(GHZ * 0 + 1.6, GHZ, S11.imag, S21.imag, S11.real, S21.real),
    ),
    "HFSS with Floquet ports": table(
        '"Freq [GHz]",'
        + ",".join(
            f'"{part}(S(FloquetPort{port}:1,FloquetPort1:1)) [{unit}]"'
            for port in (1, 2)
            for part, unit in (("mag", ""), ("cang_rad", "rad"))
        ),
        *(GHZ, abs(S11), np.angle(S11), abs(S21), np.angle(S21)),
    ),
    "Keysight": "!CSV A.01.01\n!Source: Standard\n\nBEGIN CH1_DATA\n"
    + table("Freq(Hz),S11(DB),S11(DEG),S21(DB),S21(DEG)", FREQUENCY, *DECIBELS)
    + "END\n\n",
    "Rohde and Schwarz": table(
        "freq[Hz];re:Trc1_S11;im:Trc1_S11;re:Trc2_S21;im:Trc2_S21;", FREQUENCY, *PARTS, mark=";"
    ),
    "with uncertainties": table(
        "%Frequency (Hz)\tS1,1 Mag\tS1,1 u(Mag)\tS1,1 Phase (\u00b0)\tS2,1 Mag\tS2,1 Phase (\u00b0)",
        *(FREQUENCY, abs(S11), GHZ, DECIBELS[1], abs(S21), DECIBELS[3]),
        mark="\t",
    ),
    "complex cells": table(
        "% freq (GHz),emw.S11 (1),emw.S21 (1)",
        GHZ,
        *([f"{v.real}{v.imag:+}i" for v in s] for s in (S11, S21)),
    ),
    "CST's names": table(
        '#"Frequency / GHz"\t'
        + "\t".join(f'"S{port}(1),Zmin(1) [{part}]"' for port in ("Zmin", "Zmax") for part in ("Re", "Im")),
        *(GHZ, *PARTS),
        mark="\t",
    ),
    "decimal commas": PLAIN.replace(",", ";").replace(".", ","),
    "a row of units": table("f,|S11|,arg S11,|S21|,arg S21\nGHz,dB,deg,dB,deg", GHZ, *DECIBELS),
    "spaces": table("freq_MHz dBS11 degS11 dBS21 degS21", GHZ * 1000, *DECIBELS, mark="  "),
    "a falling sweep": table("f/GHz,s11_re,s11_im,s21_re,s21_im", *(one[::-1] for one in (GHZ, *PARTS))),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_heading(tmp_path, form):
    check(read(tmp_path, FORMS[form]))


def test_a_long_table_with_a_row_of_units(tmp_path):
    frequency, s11 = np.linspace(1, 2, 20_001), np.random.default_rng(0).normal(size=(20_001, 2))
    found = read(tmp_path, table("f,re S11,im S11\nGHz,,", frequency, *s11.T))
    np.testing.assert_allclose(found.frequency, 1e9 * frequency, rtol=1e-14)
    np.testing.assert_array_equal(found.s[:, 0, 0], s11 @ [1, 1j])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (PLAIN.split("\n")[0].split(","), *np.transpose([GHZ, *PARTS]).tolist()):
        book.active.append(row)
    book.save(tmp_path / "x.xlsx")
    check(read_measurement(tmp_path / "x.xlsx"))


def test_a_table_gives_the_slab_and_so_does_the_table_that_retrieve_wrote(tmp_path):
    (tmp_path / "board.csv").write_text(FORMS["HFSS, in its own order"])
    ms.retrieve(tmp_path / "board.csv", thickness="1.6 mm").metasweep.export(tmp_path / "again.csv")
    ds = ms.retrieve(tmp_path / "again.csv", thickness="1.6 mm")
    np.testing.assert_allclose(ds.eps_retrieved, 4.4 - 0.09j, rtol=1e-10)


def test_a_touchstone_file_may_have_any_name(tmp_path):
    np.testing.assert_allclose(read_measurement(write(tmp_path / "x.txt", FREQUENCY, S)).s, S)
    with pytest.raises(ms.InputError, match="line 3: a frequency has 2 numbers"):
        read(tmp_path, "! freq S11 S21\n# GHz S RI R 50\n1 2\n", "x.txt")


def test_a_table_that_is_cut_inside_its_last_number_loses_only_that(tmp_path):
    with pytest.warns(ms.PointWarning, match="line 10: the file seems to be cut short"):
        found = read(tmp_path, PLAIN[:-14])
    assert np.isnan(found.s[-1, 1, 0]) and np.isfinite(found.s[:-1]).all()


def test_an_angle_without_a_unit_is_read_in_degrees_only_if_it_looks_so(tmp_path):
    header = "Freq [GHz],db:S11,ang:S11,db:S21,ang:S21"
    with pytest.warns(ms.PointWarning, match="is read in degrees"):
        check(read(tmp_path, table(header, GHZ, *DECIBELS)))
    with pytest.raises(ms.InputError, match="'ang:S11' could be in degrees or radians"):
        read(tmp_path, table(header, GHZ, DECIBELS[0], np.angle(S11), DECIBELS[2], np.angle(S21)))


FAULTS = {
    "no row names a frequency and S-parameters": "a,b\n1,2\n",
    "it needs one column of frequencies": table("re(S11),im(S11)", *PARTS[:2]),
    "no column names an S-parameter": table("Freq [GHz],loss21", GHZ, GHZ),
    "'Freq': it has no unit": PLAIN.replace(" [GHz]", ""),
    r"'dB\(S21\)' is only half of a complex number": table("Freq [GHz],dB(S21)", GHZ, DECIBELS[2]),
    "'S21 mag' is negative": table("Freq [GHz],S21 mag,S21 deg", GHZ, *DECIBELS[2:]),
    "give the same thing": PLAIN.replace("im(S21)", "re(S21) L=2"),
    "each frequency has several rows": table(
        "Freq [GHz],re(S11),im(S11)", *np.repeat([GHZ, *PARTS[:2]], 2, 1)
    ),
    "line 11: the frequencies turn back": PLAIN + PLAIN.split("\n", 1)[1],
    r"column 're\(S11\)': line 11": PLAIN + "13,oops,0,0,0\n",
    "no S-parameters": PLAIN.split("\n")[0],
}


@pytest.mark.parametrize("message", FAULTS)
def test_a_table_that_cannot_be_read_names_its_cause(tmp_path, message):
    with pytest.raises(ms.InputError, match=f"x.csv: .*{message}"):
        read(tmp_path, FAULTS[message])
