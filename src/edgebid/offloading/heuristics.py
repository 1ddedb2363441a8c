"""The paper's partitioner and its two baselines. Each takes one pass, and none is optimal."""

from edgebid.offloading.timing import CLOUD, DEVICE, Partition, Timing


def paper(timing: Timing) -> Partition:
    """From the ends back, put each node where the rest is done soonest.

    This is Algorithm 2 of Chen et al. (2018). A node's place is fixed before the cost of bringing
    its input there is known, so the delay may be above the least, and may rise with more
    subchannels. A tie goes to the device.
    """
    graph = timing.graph
    placement = [DEVICE] * len(graph.ids)
    remaining = [0] * len(graph.ids)
    for node in reversed(range(len(graph.ids))):
        rest = [0, 0]
        for after, bits in graph.successors[node]:
            there = placement[after]
            rest[there] = max(rest[there], remaining[after])
            rest[1 - there] = max(rest[1 - there], remaining[after] + bits * timing.per_bit)
        on_device, on_cloud = (timing.run[node][place] + rest[place] for place in (DEVICE, CLOUD))
        if on_cloud < on_device and not graph.on_device[node]:
            placement[node], remaining[node] = CLOUD, on_cloud
        else:
            remaining[node] = on_device
    return Partition(placement, max(remaining))


def all_offload(timing: Timing) -> Partition:
    """Send every node that may leave the device to the cloud."""
    return timing.evaluate([DEVICE if stays else CLOUD for stays in timing.graph.on_device])


def odessa(timing: Timing) -> Partition:
    """Decide node by node from the sources on, after Odessa (Ra et al., 2011).

    A node moves to the cloud if receiving its input, running there and returning its output
    ends sooner than running on the device. Later nodes are taken to be on the device.
    """
    graph = timing.graph
    placement: list[int] = []
    finish: list[int] = []
    for node, run in enumerate(timing.run):
        done = [
            timing.start(node, place, placement, finish) + run[place] for place in (DEVICE, CLOUD)
        ]
        returning = max((bits for _, bits in graph.successors[node]), default=0) * timing.per_bit
        moves = not graph.on_device[node] and done[CLOUD] + returning < done[DEVICE]
        placement.append(CLOUD if moves else DEVICE)
        finish.append(done[placement[node]])
    return Partition(placement, max(finish))
