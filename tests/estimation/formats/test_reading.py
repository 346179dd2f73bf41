import pytest

import estimation as se


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_any_common_encoding_and_line_end_is_read(case, problems, encoding, line_end):
    def saved(text):
        return text.replace("\n", line_end).encode(encoding)

    network = se.read_network(saved(case.replace("South", "Süd")))
    assert network.buses.name[2] == "Süd"
    assert bool(network.warnings) == (encoding == "cp1252")
    assert problems(se.read_network, saved(case + "oops"))[0].row == 18


def test_a_stray_byte_does_not_garble_utf8(case):
    data = case.replace("South", "Süd").encode() + b"% caf\xe9"
    assert se.read_network(data).buses.name[2] == "Süd"


@pytest.mark.parametrize(
    ("content", "network_cause", "measurement_cause"),
    [
        (b"", "empty", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "binary", "binary"),
        (b"PK\x03\x04 cut short", "damaged", "damaged"),
        (b"Dear reader,\nhello", "known format", "no header row"),
    ],
)
def test_a_file_of_no_known_kind_is_refused(
    read, problems, content, network_cause, measurement_cause
):
    assert network_cause in problems(se.read_network, content)[0].cause
    assert measurement_cause in problems(read, content)[0].cause


def test_a_path_that_is_not_a_file_is_refused(problems, network, tmp_path):
    assert "no such file" in problems(se.read_network, tmp_path / "absent.m")[0].cause
    assert "folder" in problems(se.read_measurements, tmp_path, network)[0].cause


def test_a_file_wins_over_the_example_of_its_name(case, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(se.read_network("ieee14").buses) == 14
    (tmp_path / "ieee14").write_text(case)
    assert len(se.read_network("ieee14").buses) == 3
