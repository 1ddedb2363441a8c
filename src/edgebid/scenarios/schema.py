"""What a scenario file may say. `docs/scenarios.md` explains each key."""

from decimal import Decimal
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import AfterValidator, Field, model_validator

from edgebid import limits
from edgebid.errors import unknown
from edgebid.formats.fields import FormatVersion, Id, Positive, Seed, Text, decimal, whole
from edgebid.formats.models import Model
from edgebid.formats.problems import FormatError, require_unique
from edgebid.market.resources import VmType, VmTypes
from edgebid.market.units import RoundNumber
from edgebid.mechanisms import MECHANISMS
from edgebid.offloading.graph import Edges, Nodes
from edgebid.offloading.partitioners import PartitionerName
from edgebid.offloading.radio import Radio
from edgebid.protocol.messages import Seconds
from edgebid.scenarios.draws import (
    DrawnGigahertz,
    DrawnId,
    DrawnMoney,
    DrawnPositive,
    DrawnSubchannels,
)

_Coordinate = Annotated[Decimal, decimal(least=-(10**9), most=10**9)]
_Length = Annotated[Decimal, decimal(most=10**9)]


class Located(Model):
    """One cloud, station or user, as a row of a CSV file or an entry with an `id` gives it."""

    KIND: ClassVar[str]

    id: Id | None = None
    x_m: _Coordinate | None = None
    y_m: _Coordinate | None = None
    lat: Annotated[Decimal, decimal(least=-90, most=90)] | None = None
    lon: Annotated[Decimal, decimal(least=-180, most=180)] | None = None

    @model_validator(mode="after")
    def _check_position(self) -> Self:
        given = [key for key in ("x_m", "y_m", "lat", "lon") if getattr(self, key) is not None]
        if given not in ([], ["x_m", "y_m"], ["lat", "lon"]):
            raise FormatError(f"has {', '.join(given)}; a position is x_m and y_m, or lat and lon")
        return self

    @property
    def has_position(self) -> bool:
        return self.x_m is not None or self.lat is not None


class Entry(Located):
    """An item of a list: one thing (`id`), a generated group (`count`) or a file (`csv`)."""

    count: Annotated[int, whole(least=1, most=limits.BOOK_BIDS)] | None = None
    csv: Text | None = None
    prefix: Id | None = None
    layout: Literal["random", "grid"] | None = None

    @model_validator(mode="before")
    @classmethod
    def _group_defaults(cls, data: Any) -> Any:
        if isinstance(data, dict) and data.get("count") is not None:
            return {"prefix": cls.KIND, "layout": "random", **data}
        if isinstance(data, dict) and data.get("csv") is not None:
            return {"prefix": cls.KIND, **data}
        return data

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if [self.id, self.count, self.csv].count(None) != 2:
            raise FormatError(f"needs exactly one of id (one {self.KIND}), count (a group) and csv")
        if self.layout and not self.count:
            raise FormatError("is only for a group with a count", "layout")
        if self.prefix and self.id:
            raise FormatError("is only for a count or a csv", "prefix")
        if self.has_position and (self.csv or self.layout == "grid"):
            raise FormatError(
                f"gets its positions from the {'csv' if self.csv else 'grid'}; remove the one given"
            )
        return self


class CloudRow(Located):
    KIND = "cloud"
    capacity_ghz: DrawnGigahertz | None = None


class StationRow(Located):
    KIND = "station"
    subchannels: DrawnSubchannels = 15
    cloud: Id | None = None


class UserRow(Located):
    KIND = "user"
    application: DrawnId | None = None
    device_ghz: DrawnPositive | None = None
    deadline_ms: DrawnPositive | None = None
    value: DrawnMoney | None = None
    station: Id | None = None


class CloudEntry(CloudRow, Entry):
    pass


class StationEntry(StationRow, Entry):
    pass


class UserEntry(UserRow, Entry):
    pass


class Area(Model):
    width_m: _Length
    height_m: _Length


class Topology(Model):
    area: Area | None = None
    clouds: Annotated[tuple[CloudEntry, ...], Field(min_length=1)]
    stations: Annotated[tuple[StationEntry, ...], Field(min_length=1)]


class Application(Model):
    id: Id
    file: Text | None = None
    cycles_per_cost: Positive | None = None
    bits_per_size: Positive | None = None
    nodes: Nodes | None = None
    edges: Edges | None = None
    pinned: tuple[Id, ...] = ()
    deadline_ms: DrawnPositive | None = None

    @model_validator(mode="after")
    def _check_form(self) -> Self:
        if (self.file is None) == (self.nodes is None) or (self.file and self.edges):
            raise FormatError("needs either a file, or nodes and edges")
        return self


def _known_mechanism(name: str) -> str:
    if name not in MECHANISMS:
        raise ValueError(unknown("mechanism", name, MECHANISMS))
    return name


class Overrides(Model):
    """The keys that a command's flags may replace."""

    seed: Seed = 0
    mechanism: Annotated[Id, AfterValidator(_known_mechanism)] = "jcc"


class _Heading(Model):
    format_version: FormatVersion = 1
    description: Text | None = None
    data_help: Text | None = None


class Scenario(Overrides, _Heading):
    rounds: RoundNumber = 1
    round_timeout_s: Seconds = Decimal(60)
    partitioner: PartitionerName = "exact"
    radio: Radio = Radio()
    vm_types: VmTypes = (
        VmType(id="small", ghz=Decimal(5)),
        VmType(id="medium", ghz=Decimal(10)),
        VmType(id="large", ghz=Decimal(20)),
    )
    topology: Topology
    applications: Annotated[tuple[Application, ...], Field(min_length=1)]
    users: Annotated[tuple[UserEntry, ...], Field(min_length=1)]

    @model_validator(mode="after")
    def _check_applications(self) -> Self:
        require_unique((application.id for application in self.applications), "applications")
        return self
