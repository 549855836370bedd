import pytest

from deap_wsn._errors import InputError
from deap_wsn._limits import MAX_FILE_BYTES
from deap_wsn.io.reading.files import read_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(tmp_path, encoding):
    (path := tmp_path / "a").write_bytes("Küche\r\nb\rc\n".encode(encoding))
    assert read_text(path) == "Küche\nb\nc\n"


def test_a_byte_order_mark_overrides_the_encoding_which_overrides_a_guess(tmp_path):
    for encoding in ("utf-16", "cp1250"):
        (path := tmp_path / "a").write_bytes("Łódź".encode(encoding))
        assert read_text(path, "cp1250") == "Łódź"


def test_xml_declares_its_code_page(tmp_path):
    text = '<?xml version="1.0" encoding="windows-1251"?><a>Узел</a>'
    (path := tmp_path / "a").write_bytes(text.encode("cp1251"))
    assert read_text(path) == text


@pytest.mark.parametrize(
    ("content", "encoding", "message"),
    [
        (b"", None, "empty"),
        (b"\xef\xbb\xbf \n", None, "empty"),
        (b"some text\nand more\0", None, "line 2: a NUL"),
        (b"a\n\xfc", "utf-8", "line 2: .*`encoding`"),
        (b"a", "klingon", "unknown encoding"),
        (b"a", "hex", "unknown encoding"),
    ],
)
def test_bad_content(tmp_path, content, encoding, message):
    (path := tmp_path / "a.txt").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.txt: .*{message}"):
        read_text(path, encoding)


def test_missing_file_folder_and_large_file(tmp_path):
    with (tmp_path / "large").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    for name, message in {"absent": "no such file", ".": "a folder", "large": "limit"}.items():
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name)
