"""The file that `edgebid plan` reads: one user's job, and its station's offer."""

from edgebid.formats.fields import FormatVersion, Positive
from edgebid.formats.models import Model
from edgebid.market.resources import Offer
from edgebid.offloading.graph import Task
from edgebid.offloading.partitioners import PartitionerName
from edgebid.offloading.planning import Job


class PlanOptions(Model):
    partitioner: PartitionerName = "exact"


class PlanRequest(Offer, PlanOptions):
    format_version: FormatVersion = 1
    task: Task
    device_ghz: Positive
    deadline_ms: Positive
    subchannel_mbps: Positive

    def job(self) -> Job:
        return Job(
            self.task.graph,
            self.device_ghz,
            self.deadline_ms,
            self.subchannel_mbps,
            self.partitioner,
        )
