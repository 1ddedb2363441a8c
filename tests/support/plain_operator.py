"""A `jcc` operator on paho-mqtt alone, written from protocol/, for the tests to break."""

# ruff: noqa: PT018
import json
import os
import pickle
import socket
import time
from collections import Counter
from decimal import Decimal
from fractions import Fraction
from hashlib import sha256
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit

import paho.mqtt.client as mqtt

MARKET = json.loads(Path(os.environ["EDGEBID_MARKET_FILE"]).read_bytes(), parse_float=Decimal)
ROOT, ROSTER = f"edgebid/v1/{MARKET['market']}", MARKET["roster"]
STATIONS = {each["id"]: each for each in MARKET["stations"]}
CLOUDS = {each["id"]: each["capacity_ghz"] for each in MARKET["clouds"]}
VMS = {each["id"]: each["ghz"] for each in MARKET["vm_types"]}
FIELDS = {"bid": {"subchannels", "vm", "value"}, "abstention": set()}
FIELDS |= {"outcome_request": set(), "goodbye": set()}
STORE = Path(os.environ["EDGEBID_OUT"] + ".pickle")
answers, outcomes = pickle.loads(STORE.read_bytes()) if STORE.exists() else ({}, {})
number, closes_at, present = len(outcomes) + 1, None, set()


def store():
    STORE.write_bytes(pickle.dumps((answers, outcomes)))


def send(place, name, retain=False, **fields):
    level = name and "/" + quote(name, safe="").replace(".", "%2E")
    text = json.dumps({"version": 1, **fields}, default=float)
    client.publish(f"{ROOT}/{place}{level}", text, qos=1, retain=retain)


def announce(gone=False):
    global closes_at
    window_s = MARKET["round_timeout_s"]
    closes_at = time.time() + float(window_s)
    for name, at in STATIONS.items():
        offer = {"subchannels": at["subchannels"], "cloud_ghz": CLOUDS[at["cloud"]]}
        fields = {"type": "announcement", "round": number, "mechanism": "jcc", "window_s": window_s}
        fields |= {"offer": offer | {"vm_types": MARKET["vm_types"]}}
        fields |= {"closes_at": round(closes_at, 3)}
        if number > MARKET["rounds"]:
            fields = {"type": "end", "round": number - 1, "gone": gone}
        send("announcement", name, retain=True, **fields)


def unique(pairs):
    assert len(dict(pairs)) == len(pairs)
    return dict(pairs)


def is_whole(value):
    return type(value) is int and 1 <= value <= 10**6


def check_form(said):
    known = FIELDS[said["type"]] | {"version", "type", "round"}
    assert said.keys() - ({"alternatives"} if said["type"] == "bid" else set()) == known
    if said["type"] == "bid":
        value, others = said["value"], said.get("alternatives")
        assert type(value) in (int, Decimal) and 0 <= value <= 10**9 and value == round(value, 6)
        assert others != [] and all(each.keys() == {"subchannels", "vm"} for each in others or ())
        assert is_whole(said["subchannels"]) and 0 < len(said["vm"]) <= 200
        assert said["vm"].isprintable()


def judge(agent, payload):
    """Give the round, and a refusal code or the reply."""
    named = None
    if len(payload) > 16384:
        return None, "too_large"
    try:
        said = json.loads(payload.decode(), parse_float=Decimal, object_pairs_hook=unique)
        named = said["round"] if is_whole(said["round"]) else None
        assert type(said["version"]) is int
        if said["version"] != 1:
            return named, "unsupported_version"
        check_form(said)
        assert named
    except Exception:
        return named, "malformed"
    if agent not in ROSTER:
        return named, "unknown_agent"
    present.add(agent)
    if said["type"] == "goodbye":
        return named, present.discard(agent)
    if named > min(number, MARKET["rounds"]):
        return named, "unknown_round"
    if said["type"] == "outcome_request":
        return named, outcomes[named].get(agent, "no_bid") if named in outcomes else "round_open"
    return named, accept(agent, said, answers.setdefault(named, {}))


def accept(agent, said, standing):
    if agent in standing:
        return {"type": "receipt"} if standing[agent] == said else "conflict"
    if said["round"] < number:
        return "round_closed"
    if "alternatives" in said:
        return "no_menus"
    if said["type"] == "bid" and said["vm"] not in VMS:
        return "unknown_vm"
    if said["type"] == "bid" and max(shares(agent, said).values()) > 1:
        return "over_capacity"
    standing[agent] = said
    store()
    return {"type": "receipt"}


def hear(client, _, message):
    agent = unquote(message.topic.rpartition("/")[2])
    named, reply = judge(agent, message.payload)
    if isinstance(reply, str):
        reply = {"type": "refusal", "code": reply, "detail": ""}
    if reply:
        send("to", agent, **reply, **({"round": named} if named else {}))


def shares(agent, bid):
    at = STATIONS[ROSTER[agent]]
    compute = Fraction(VMS[bid["vm"]]) / Fraction(CLOUDS[at["cloud"]])
    return {at["id"]: Fraction(bid["subchannels"], at["subchannels"]), at["cloud"]: compute}


def clear(bids):
    def fit(agents):
        used = Counter()
        for agent in agents:
            used.update(shares(agent, bids[agent]))
        return max(used.values()) <= 1

    def admit(agents):
        admitted = []
        for agent in agents:
            if fit([*admitted, agent]):
                admitted.append(agent)
        return admitted

    def price(winner):
        rivals = admit(agent for agent in ranked if agent != winner)
        for count, rival in enumerate(rivals, start=1):
            if not fit([winner, *rivals[:count]]):
                return int(ratio[rival] * occupancy[winner] * 10**6) / Decimal(10**6)
        return 0

    occupancy = {agent: sum(shares(agent, bid).values()) for agent, bid in bids.items()}
    ratio = {agent: Fraction(bid["value"]) / occupancy[agent] for agent, bid in bids.items()}
    lot = {agent: sha256(f"{MARKET['seed']}\n{number}\n{agent}".encode()) for agent in bids}
    ranked = sorted(bids, key=lambda agent: (-ratio[agent], lot[agent].digest()))
    return {winner: price(winner) for winner in admit(ranked)}


def settle():
    bids = {agent: each for agent, each in answers[number].items() if each["type"] == "bid"}
    prices = clear(bids)
    outcomes[number] = {
        agent: {key: bid[key] for key in FIELDS["bid"]}
        | {"type": "outcome", "admitted": agent in prices, "price": prices.get(agent, 0)}
        for agent, bid in bids.items()
    }
    store()
    for agent, outcome in outcomes[number].items():
        send("to", agent, round=number, **outcome)
    totals = {"bids": len(bids), "admitted": len(prices), "revenue": sum(prices.values())}
    welfare = sum(bids[agent]["value"] for agent in prices)
    send("summary", "", type="summary", round=number, welfare=welfare, **totals)


def turn():
    if client.loop(timeout=0.05):
        client.reconnect()


url = urlsplit(os.environ["EDGEBID_BROKER"])
client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, os.environ["EDGEBID_CLIENT_ID"])
client.username_pw_set(os.getenv("EDGEBID_LOGIN"), os.getenv("EDGEBID_PASSWORD"))
client.on_socket_open = lambda *of: of[2].setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
client.on_connect = lambda *_: client.subscribe(f"{ROOT}/from/+", 1)
client.on_subscribe = lambda *_: announce()
client.on_message = hear
client.connect(url.hostname, url.port)
while not closes_at:
    turn()
while number <= MARKET["rounds"]:
    while len(answers.setdefault(number, {})) < len(ROSTER) and time.time() < closes_at:
        turn()
    settle()
    number += 1
    announce()
while present and time.time() < closes_at:
    turn()
announce(gone=True)
while True:
    turn()
