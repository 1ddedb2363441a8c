"""What a user states about a graph whose format leaves it open. Nothing here is ever guessed."""

from collections.abc import Collection
from typing import Annotated

from edgebid.formats.fields import Positive, Text
from edgebid.formats.models import Model
from edgebid.formats.problems import FormatError
from edgebid.formats.quantities import measured_in
from edgebid.market.units import DeviceGigahertz


class UnitsError(FormatError):
    """The mend lies where the graph is named, and not in the graph."""


class Units(Model):
    cycles_per_cost: Annotated[Positive, measured_in("cycles")] | None = None
    bits_per_size: Annotated[Positive, measured_in("bit")] | None = None
    cost_attribute: Text | None = None
    size_attribute: Text | None = None
    clock_ghz: DeviceGigahertz | None = None

    def refuse_all_but(self, taken: Collection[str]) -> None:
        """A key that would have no effect shows that the graph is not what the user thinks."""
        for key in Units.model_fields:
            if key not in taken and getattr(self, key) is not None:
                formats = "WfFormat" if key == "clock_ghz" else "DAGBench, GraphML and networkx"
                raise UnitsError(f"{key} is only for {formats} graphs; remove it", key)
