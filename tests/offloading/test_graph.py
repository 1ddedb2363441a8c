import pytest

import edgebid
from tests.support import case

NODE = {"id": "extra", "cycles": 1}


def edge(source, target):
    return {"from": source, "to": target, "bits": 1}


@pytest.mark.parametrize(
    ("key", "extra", "message"),
    [
        ("edges", edge("show", "detect"), "cycle: detect -> match -> show -> detect"),
        ("edges", edge("show", "show"), "cycle: show -> show"),
        ("edges", edge("detect", "shwo"), r"edges\[3\].to: the edge dangles.*did you mean 'show'"),
        ("edges", edge("match", "show"), "match -> show is repeated"),
        ("nodes", NODE | {"id": "show"}, r"nodes\[4\].id: 'show' is repeated"),
        ("nodes", NODE | {"cycles": -1}, "cycles: must not be negative"),
        ("nodes", NODE | {"cycles": float("nan")}, "cycles: must be a finite number"),
        ("nodes", NODE | {"cycles": True}, "cycles: must be a number"),
        ("nodes", NODE | {"pined": True}, "did you mean 'pinned'"),
    ],
)
def test_a_bad_graph_is_refused_by_name(key, extra, message):
    request = case("plan-chain")
    request["task"][key].append(extra)
    with pytest.raises(edgebid.InputError, match=message):
        edgebid.plan(request)


def test_too_many_nodes():
    request = case("plan-chain") | {"task": {"nodes": [NODE] * 100_001}}
    with pytest.raises(edgebid.InputError, match="100,001 nodes are past the limit of 100,000"):
        edgebid.plan(request)


def test_a_long_chain_needs_no_recursion():
    nodes = [{"id": n, "cycles": 10**6} for n in range(3000)]
    task = {"nodes": nodes, "edges": [edge(n, n + 1) for n in range(2999)]}
    plan = edgebid.plan(case("plan-chain") | {"task": task})
    assert (plan.decision, plan.proven, plan.placement["2999"]) == ("offload", True, "device")
