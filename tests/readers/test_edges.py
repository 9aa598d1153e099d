import gzip

import pytest

from colme_dist.errors import InputError
from colme_dist.readers.edges import read_edges

NUMBERED = [str(i) for i in range(4)]


@pytest.fixture
def links(tmp_path):
    def links(content, agents=NUMBERED):
        path = tmp_path / "edges.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_edges(path, agents).tolist()

    return links


@pytest.mark.parametrize(
    "content",
    [
        "source,target\n0,1\n3,1\n",
        "0,1\n1,3\n1,0\n3,1",
        "# nodes: 4\n0 1 {}\n1   3 {}\n",
        "sep=;\nMy network\n\nVon;Nach;\n0;1;\n;;\n1;3;\n",
        'weight, Target ,SOURCE\n2,"1","0"\n2.5,1.0,3.0\n',
        ",a,b\n0,0,1\n1,1,3\n",
        "from\tto\r\n0\t1\r\n1\t3\r\n".encode("utf-16"),
        gzip.compress(b"0 1\n1 3\n"),
    ],
)
def test_dialects(links, content):
    assert links(content) == [[0, 1], [1, 3]]


def test_ids_are_text(links):
    assert links('007,7\n"Hall, east",Café\n#1,7', ["7", "007", "Café", "Hall, east", "#1"]) == [
        [0, 1],
        [0, 4],
        [2, 3],
    ]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("source,target\n\n0,1\n1,4\n", "line 4, names the unknown agent '4'"),
        ("8,9\n0,1\n", "line 1, names the unknown agent '8'"),
        ("0,x\n0,1\n", "line 1, names the unknown agent 'x'"),
        ("0,1\n2,2\n", "line 2, links '2' to itself"),
        ("0,1\n2\n", "line 2, does not name two agents"),
        ("0 1\n1 2 3\n", "line 2, has too many cells"),
        ("0 1 2\n1 3\n", "line 1, has too many cells"),
        ("source,target\n", "no links"),
        ("", "is empty"),
    ],
)
def test_refusals(links, content, cause):
    with pytest.raises(InputError, match=cause):
        links(content)
