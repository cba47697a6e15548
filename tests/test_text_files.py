"""Options files and tables as people save them."""

import numpy as np
import pytest
from support import ROOT, read_rows

from petsccav import InputError, read_boundary
from petsccav.cli.arguments import read_arguments
from petsccav.files.csv_writer import write_csv
from petsccav.files.sweep_columns import INPUTS
from petsccav.files.tables import read_table
from petsccav.files.text import parse_number
from petsccav.studies.cases import read_cases

TABLE = "eps,stretch1\n1e-4,2.5\n0.01,3\n"
OPTIONS = "-cav_eps 1e-4\n-cav_stretch 2.5,2\n-snes_atol 1e-9\n"
SAVED_AS = {
    "clean": lambda text: text.encode(),
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 unmarked": lambda text: text.encode("utf-16-be"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no final newline": lambda text: text.rstrip().encode(),
    "empty rows": lambda text: text.replace("\n", "\n\n ,\n").encode(),
    "comments": lambda text: ("# caf\xe9\n" + text.replace("\n", "  # note\n")).encode("cp1252"),
    "title": lambda text: ("Runs for the second draft\n" + text).encode(),
    "fortran": lambda text: text.replace("1e-", "1d-").encode(),
    "typographic minus": lambda text: text.replace("-", "\u2212").encode(),
}


def cases(tmp_path, data):
    (tmp_path / "t.csv").write_bytes(data)
    return list(read_table(tmp_path / "t.csv", INPUTS, 1).numbers(INPUTS).values())


def options(tmp_path, data):
    (tmp_path / "a.opts").write_bytes(data)
    return read_arguments(["-options_file", str(tmp_path / "a.opts")], "").words()


@pytest.mark.parametrize(
    "data",
    [
        *(save(TABLE) for save in SAVED_AS.values()),
        b"eps;stretch1\n1e-4;2,5\n0,01;3\n",
        b"eps\tstretch1\n1e-4\t2,5\n0,01\t3\n",
        b' EPS , Stretch 1 ,\n"1e-4", 2.5,\n.01,+3,\n',
        b"eps,remarks,stretch1\n1e-4,first try,2.5\n0.01,,3\n",
        b"Sweep of eps at fixed p and kappa\n" + TABLE.encode(),
        b"# eps stretch1\n1e-4   2.5\n0.01   3\n",
        b"sep=;\nSweep in eps;\neps;stretch1\n1e-4;2.5\n0.01;3\n",
    ],
)
def test_tables_read_the_same(tmp_path, data):
    assert cases(tmp_path, data) == [{"eps": 1e-4, "stretch1": 2.5}, {"eps": 0.01, "stretch1": 3}]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"eps,strech1\n1,2\n", "line 1: unknown column 'strech1'; did you mean stretch1"),
        (b"eps,material\n1,varga\n", "line 1: unknown column 'material'"),
        (b"eps,eps\n1,2\n", "line 1: the column eps appears twice"),
        (b"eps,p\n0,01,1,5\n", "line 2: more values"),
        (b"eps,p\n0.1,1.5\n0.1\n", "line 3: p is empty"),
        (b"eps,p\n0.1,=1+1\n", "line 2: p = '=1\\+1' is not a finite number"),
        (b"eps,p\n0.1,nan\n", "line 2"),
        (b"eps;stretch1\n0.1;1,250\n", "line 2: .* also uses decimal points"),
        (b"stretch1\n1,250\n", "line 2: .* thousands"),
        (b"0.2,1.4\neps,p\n0.1,1.5\n", "line 1: numbers come before"),
        (b"1,2\n", "no header"),
        (b"eps\n", "no rows"),
        (b"PK\3\4\0\0 a spreadsheet", "not a text file"),
        (b"eps\n" + b"0.1\n" * 300_000, "limit of 1 MB"),
    ],
    ids=lambda value: value[:20] if isinstance(value, str) else "",
)
def test_doubtful_tables_name_the_file_line_and_cause(tmp_path, data, message):
    with pytest.raises(InputError, match=f"t.csv.*{message}"):
        cases(tmp_path, data)


@pytest.mark.parametrize("how", SAVED_AS)
def test_options_files_read_the_same(tmp_path, how):
    words = options(tmp_path, SAVED_AS[how](OPTIONS))
    assert parse_number(words.pop(1)) == 1e-4
    assert words == ["-cav_eps", "-cav_stretch", "2.5,2", "-snes_atol", "1e-9"]


def test_decimal_commas_and_quotes_in_an_options_file(tmp_path):
    words = options(tmp_path, b'-cav_eps\t0,01\n-cav_stretch 2,5; 2\n-cav_output "a #1.json"')
    assert words[1::2] == ["0.01", "2,5;2", "a #1.json"]


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"cav_eps 1e-3\n", "line 1: 'cav_eps' is neither"),
        (b"eps = 1e-3\n", "line 1"),
        (b"-snes_monitor\ncav_eps 1e-3\n", "line 2"),
        (b"-cav_eps=1e-3\n", "line 1: write '-cav_eps 1e-3'"),
        (b"\n-cav_stretch 2.4 2\n", "line 2: '2' after"),
        (b"-cav_eps 0,01\n-cav_stretch 2,5\n", "line 2: .*ambiguous"),
        (b'-cav_output "a.json\n', "line 1: a quotation mark"),
    ],
)
def test_no_line_of_an_options_file_is_passed_over(tmp_path, data, message):
    with pytest.raises(InputError, match=f"a.opts, {message}"):
        options(tmp_path, data)


def test_an_options_file_cannot_include_itself(tmp_path):
    with pytest.raises(InputError, match="includes itself"):
        options(tmp_path, f"-options_file {tmp_path}/a.opts".encode())


def test_a_boundary_file_from_a_continental_spreadsheet(tmp_path):
    clean = ROOT / "examples/boundary.csv"
    text = clean.read_text().replace(",", ";").replace(".", ",").replace("-", "\u2212").upper()
    (tmp_path / "b.csv").write_text(text, encoding="utf-16", newline="\r\n")
    assert read_boundary(tmp_path / "b.csv") == read_boundary(clean)


def test_written_text_is_never_a_formula_and_numbers_keep_their_digits(tmp_path):
    write_csv(tmp_path / "a.csv", "abc", [{"a": "=1+1", "b": np.float64(-1 / 3), "c": None}])
    assert read_rows(tmp_path / "a.csv") == [{"a": "'=1+1", "b": repr(-1 / 3), "c": ""}]


def test_units_in_a_case_table(tmp_path):
    (tmp_path / "t.csv").write_text("gamma (mm),eps (um),stretch1 [-]\n2,5,1.5\n")
    assert read_cases(tmp_path / "t.csv") == {2: {"gamma": 2, "eps": 5e-3, "stretch1": 1.5}}
    (tmp_path / "t.csv").write_text("eps,stretch1\nmm,%\n0.1,150\n")
    with pytest.raises(InputError, match="stretch1 in per cent"):
        read_cases(tmp_path / "t.csv")


def test_a_label_in_a_code_page_gets_a_warning(tmp_path):
    (tmp_path / "t.csv").write_bytes(
        "label,eps\n\u043f\u0440\u043e\u0431\u0430,0.1\n".encode("cp1251")
    )
    with pytest.warns(UserWarning, match="save it as UTF-8"):
        read_cases(tmp_path / "t.csv")
