"""What a ``[[source]]`` in a project's settings may say."""

import re
from datetime import date
from typing import Annotated, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, ConfigDict, Discriminator, Field, Tag, model_validator

from ...validation.options import Options
from ..readers import ReadOptions
from .queries import hidden, revealed

_WRITTEN_KEY = re.compile(r"[?&](api[-_]?key|(access_)?token|password|secret)=(?!\{key\})", re.IGNORECASE)


def _check_address(address: str) -> str:
    address = revealed(address)
    parts = urlsplit(address)
    if parts.scheme not in ("http", "https") or not parts.hostname or parts.port == 0:
        raise ValueError("write an address that starts with https:// or http://")
    if "@" in parts.netloc or _WRITTEN_KEY.search(address):
        raise ValueError("keep secrets out of the settings: write {key} in the address and set key_env")
    return hidden(address)


Address = Annotated[str, AfterValidator(_check_address)]
Variable = Annotated[str, Field(pattern=r"^[A-Za-z_][A-Za-z0-9_]*$")]


class _Common(Options):
    """What any source may say."""

    model_config = ConfigDict(hide_input_in_errors=True)

    vintage: date | None = None  #: The publication date of observations that carry none.
    backdate: bool = False  #: Whether to date a series' first delivery as if published period by period.
    prefix: str = ""  #: Text to put before every series name.
    credit: str = ""  #: Who made the data.
    series: list[str] | None = Field(None, min_length=1)  #: The only series to keep, named as in the source.


class _OnDisk(_Common, ReadOptions):
    """Data in the project's own files."""

    path: str = Field(min_length=1)  #: The path from the project's folder.

    @property
    def label(self) -> str:
        return self.path


class FileSource(_OnDisk):
    """A file, or every file that matches a path with * or ** in it."""

    kind: Literal["file"] = "file"


class FolderSource(_OnDisk):
    """Whatever data files have been dropped in a folder or its subfolders."""

    kind: Literal["folder"] = "folder"


class Remote(_Common):
    """Data that are downloaded."""

    #: The seconds that one download may take, from the request to its last byte.
    deadline: float = Field(300.0, gt=0, le=86_400)


class UrlSource(Remote, ReadOptions):
    """A data file on the web."""

    kind: Literal["url"] = "url"
    url: Address  #: The file's address, with {key} where a key belongs.
    key_env: Variable | None = None  #: The environment variable that holds the key.

    @property
    def label(self) -> str:
        return self.url

    @model_validator(mode="after")
    def _key_has_a_place(self) -> Self:
        if ("{key}" in self.url) != (self.key_env is not None):
            raise ValueError("key_env and {key} in the url go together: give both or neither")
        return self


class FredSource(Remote):
    """Series from the St. Louis Fed's FRED, or with all their vintages from ALFRED."""

    kind: Literal["fred"] = "fred"
    series: list[str] = Field(min_length=1)  #: FRED's ids of the series to fetch.
    vintages: bool = False  #: Whether to fetch every vintage rather than today's values.
    key_env: Variable = "FRED_API_KEY"  #: The environment variable that holds the key.
    base_url: Address = "https://api.stlouisfed.org/fred"  #: The address of the service, or of a mirror.

    @property
    def label(self) -> str:
        names = ", ".join(self.series[:3]) + (", ..." if len(self.series) > 3 else "")
        return f"{'ALFRED' if self.vintages else 'FRED'} {names}"


class SdmxSource(Remote):
    """A slice of a dataset at Eurostat or the ECB."""

    kind: Literal["sdmx"] = "sdmx"
    provider: Literal["eurostat", "ecb"]  #: Whose service to ask.
    dataset: str = Field(pattern=r"^\w[\w.,$@-]*$")  #: The dataset's code, such as prc_hicp_minr or EXR.
    #: The slice to fetch, such as M.USD+GBP.EUR.SP00.A, if not the whole dataset.
    key: str = Field("", pattern=r"^[\w.+$@-]*$")
    start: str | None = None  #: The first period to fetch, such as 2005 or 2005-Q1.
    vintages: bool = False  #: Whether to fetch past revisions too, which only the ECB keeps.
    base_url: Address | None = None  #: The address of a mirror to ask in place of the provider.

    @property
    def label(self) -> str:
        return f"{'ECB' if self.provider == 'ecb' else 'Eurostat'} {self.dataset} {self.key}".strip()

    @model_validator(mode="after")
    def _provider_keeps_vintages(self) -> Self:
        if self.vintages and self.provider == "eurostat":
            raise ValueError("Eurostat keeps only the latest values: remove vintages, and ingest regularly")
        return self


def _kind(source: object) -> str:
    return str(source.get("kind", "file") if isinstance(source, dict) else getattr(source, "kind", "file"))


Source = Annotated[
    Annotated[FileSource, Tag("file")]
    | Annotated[FolderSource, Tag("folder")]
    | Annotated[UrlSource, Tag("url")]
    | Annotated[FredSource, Tag("fred")]
    | Annotated[SdmxSource, Tag("sdmx")],
    Discriminator(
        _kind,
        custom_error_type="source_kind",
        custom_error_message="kind must be file, folder, url, fred or sdmx",
    ),
]
