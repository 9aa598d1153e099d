"""Files that are not read, each with what it seems to be and what to do."""

import re

from colme_dist.errors import InputError
from colme_dist.readers.formats import Format
from colme_dist.readers.source import Source
from colme_dist.readers.table import Table
from colme_dist.scenario.data import Data

_EXPORT = "Export the readings as CSV or Parquet"
_LOAD = "Load it in Python, and pass the array or data frame as run(data=...)"
_BY_BYTES = {
    rb"\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a|\x04\x22\x4d\x18": "a zstd, 7z, RAR or LZ4 file. Unpack it",
    rb"SQLite format|.{8}DUCK": "a database. Export the table as CSV",
    rb"\x89HDF|CDF[\x01\x02\x05]": f"HDF5 or NetCDF. {_LOAD}",
    rb"MATLAB \d": f"a MATLAB file. {_LOAD}",
    rb"\x93NUMPY|PK\x03\x04.{26}[\w.-]+\.npy": f"a NumPy file. {_LOAD}",
    rb"\x80[\x02-\x05]": f"a Python pickle. {_LOAD}",
    rb"ARROW1": f"an Arrow or Feather file. {_LOAD}",
    rb"RD[AX]\d\n|X\n\0\0\0": f"an R data file. {_EXPORT}",
    rb"TDSm": f"a LabVIEW TDMS file. {_EXPORT}",
    rb"%PDF-": f"a PDF document. {_EXPORT}",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": f"a picture, not a text file. {_EXPORT}",
    rb"PK\x03\x04.{26}mimetypeapplication/vnd\.oasis": "an OpenDocument file. Save it as .xlsx or CSV",
    rb"PK\x03\x04.{26}\[Content_Types\].*xl/workbook\.bin": "a binary workbook. Save it as .xlsx or CSV",
    rb"PK\x03\x04.{26}\[Content_Types\].*word/(?:_rels/)?document\.xml": f"a Word document. {_EXPORT}",
}
_BY_TEXT = {
    r"(?i)\A\s*<(?:!doctype|html|\?xml|table|gpx|kml)": f"a web page or XML, not a table. {_EXPORT}",
    r"\Aversion https://git-lfs": "a Git LFS pointer, not the data. Fetch that with `git lfs pull`",
    r"(?m)^# TYPE \w+ (?:gauge|counter|untyped|summary|histogram)": (
        "one scrape of Prometheus metrics, with no history. Save a range query (/api/v1/query_range) as JSON"
    ),
    r"(?im)^(?:create table|insert into) [\w`\"]": "an SQL dump. Load it, and export the table as CSV",
    r"\A100,NEM1[23],": "NEM meter data, which is no single table. Make it a row for each meter and day",
    r"(?m)^\$G[A-Z]{4},.*\n\$G[A-Z]{4},": f"a log of NMEA sentences, which is no single table. {_EXPORT}",
}


def _kind(source: Source) -> str | None:
    head, text = source.raw[:4096], "" if "\0" in source.start else source.start
    kinds = [kind for mark, kind in _BY_BYTES.items() if re.match(mark, head, re.DOTALL)]
    kinds += [kind for mark, kind in _BY_TEXT.items() if re.search(mark, text)]
    return kinds[0] if kinds else None


def read(source: Source, data: Data) -> Table:
    raise InputError(f"{source.name} seems to be {_kind(source)}.")


FORMAT = Format("", _kind, read, order=-1)
