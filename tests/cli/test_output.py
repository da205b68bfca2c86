import csv
import io
import json
import math

import numpy as np
import pytest

import popnet
from popnet._cli import output


def test_json_is_strict():
    text = output.json_text({"a": [math.nan, {"b": -math.inf}], "c": np.arange(2), "d": "\x1bé"})
    assert text.isascii()
    assert json.loads(text) == {"a": [None, {"b": None}], "c": [0, 1], "d": "\x1bé"}


def test_csv_holds_no_formula():
    names = ["=1+1", "+a", "-b", "@c", " =d", "\t=e", "plain, with a comma"]
    stream = io.StringIO()
    output.write_csv(["=head"], [*([name] for name in names), [-1.5], [math.nan]], stream)
    cells = [row[0] for row in csv.reader(io.StringIO(stream.getvalue()))]
    expected = ["'=head", "'=1+1", "'+a", "'-b", "'@c", "' =d", "\\t=e", names[-1], "-1.5", ""]
    assert cells == expected


def test_tables_keep_names_as_text_and_line_up(capsys):
    output.say_table(["name", "n"], [["[bold]\x1b[2J", 1], ["東京", 22]], right={1})
    assert capsys.readouterr().out.splitlines() == [
        "name            n",
        "[bold]\\x1b[2J   1",
        "東京           22",
    ]


def test_a_file_is_written_whole_or_not_at_all(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    path.chmod(0o640)

    def write(then):
        with output.whole_file(path) as stream:
            stream.write("new")
            stream.flush()
            assert path.read_text() == "old"
            then()

    with pytest.raises(ZeroDivisionError):
        write(lambda: 1 / 0)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("old", [path])
    write(lambda: None)
    assert (path.read_text(), list(tmp_path.iterdir())) == ("new", [path])
    assert path.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    ("name", "message"),
    [("none/out.txt", "Cannot write"), (".", "is a folder"), ("in.csv", "is the input file")],
)
def test_bad_output_paths(tmp_path, name, message):
    source = tmp_path / "in.csv"
    source.write_text("a,b")
    with (
        pytest.raises(popnet.InputError, match=message),
        output.whole_file(tmp_path / name, sources=[str(source)]),
    ):
        pass
    assert source.read_text() == "a,b"
