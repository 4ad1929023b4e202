import json
import re

import pytest

from sim.errors import InputError
from sim.scenario import load, loads, size_limits
from sim.text import decode

CLEAN = """name = "Soupape à 80 °C – Müller"
horizon = 1000
clock = "calendar"
[failure]
law = "weibull"
scale = 1000
shape = 2
[inspection]
interval = 100
finds = ["failure"]
repair = "perfect"
"""
UNICODE = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("encoding", [*UNICODE, "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_however_it_was_saved_a_file_loads_the_same(tmp_path, encoding, line_end):
    path = tmp_path / "case.toml"
    path.write_bytes(CLEAN.replace("\n", line_end).encode(encoding))
    assert load(path) == loads(CLEAN)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("Предохранительный клапан высокого давления", "cp1251"),
        ("高圧ポンプの安全弁を点検する", "cp932"),
        ("Größe, válvula de pressão, 5 m³, l’été", "cp1252"),
    ],
)
def test_legacy_code_pages(text, encoding):
    text = f'name = "{text}"\n' + "horizon = 1000\n" * 50
    assert decode(text.encode(encoding), "file") == text


def test_a_stray_byte_does_not_garble_the_rest_of_a_utf8_file():
    assert decode("Größe, été ".encode() + b"80 \xb0C", "file") == "Größe, été 80 °C"


def test_letter_case_matters_only_in_free_text():
    name, _, rest = CLEAN.partition("\n")
    assert loads(f"{name}\n{rest.upper()}") == loads(CLEAN)


def test_json_is_known_by_its_content_and_takes_settings(tmp_path):
    path = tmp_path / "case.txt"
    path.write_text(json.dumps(loads(CLEAN).to_dict()))
    assert load(path, {"horizon": 5}) == loads(CLEAN.replace("horizon = 1000", "horizon = 5"))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"PK\x03\x04\0\0\0\0\xff", "is not a text file"),
        (b"\xff\xfea\0b", "is not a text file"),
        (b"horizon = 5\nclock = calendar\n", "line 2: .* put words in quotes"),
        (b"horizon = 10,000\n", "line 1: .* write numbers as"),
        (b"horizon =\xc2\xa010\n", "line 1: .* no-break space"),
        (b"horizon = 10 h\n", "line 1: .* its unit in quotes"),
        (b"[failure]\n[failure]\n", "line 2: .*double brackets"),
        (b"horizon = [1,\n", "line 1: not valid TOML"),
        (b'{"horizon": 5,\n}', r"line \d.*not valid JSON"),
        (b'{"horizon": 5, "horizon": 6}', 'the key "horizon" is given twice'),
        (b'{"horizon": NaN}', "horizon: must be a finite number"),
        (b'[{"horizon": 5}]', "holds a list"),
        pytest.param(b"a = " + b"[" * 5000, "has brackets nested too deeply", id="deep"),
        (b'"\\u001b[2J" = 1', re.escape(r"\x1b[2j: unknown key")),
    ],
)
def test_each_line_of_an_error_names_the_file(tmp_path, content, message):
    path = tmp_path / "case.toml"
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"^{re.escape(str(path))}: {message}") as caught:
        load(path)
    assert all(line.startswith(str(path)) for line in str(caught.value).splitlines())


def test_paths_that_cannot_be_read(tmp_path):
    with (tmp_path / "huge").open("wb") as stream:
        stream.truncate(size_limits.MAX_FILE_BYTES + 1)
    for name, message in ("huge", "larger than 32 MiB"), ("gone", "no such file"), ("", "folder"):
        with pytest.raises(InputError, match=message):
            load(tmp_path / name)
