"""Seeded properties of the state machines and the decoders, on a bad network."""

import re
from collections import defaultdict
from contextlib import suppress
from copy import deepcopy
from decimal import Decimal

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule

from edgebid.conformance.grammar import MalformedError, read
from edgebid.conformance.rules import message_vectors
from edgebid.protocol.auctioneer import Auctioneer
from edgebid.protocol.bidder import Bidder
from edgebid.protocol.messages import Abstention, Bid, Outcome, OutcomeRequest, Receipt
from edgebid.protocol.topics import Topics
from edgebid.protocol.wire import UnreadableError, decode_from_agent, decode_from_operator, encode
from tests.support.protocol import bid, mandate, settle

AGENTS, ROUNDS, TOPICS = "abc", 3, Topics("test")
MANDATE = mandate(roster=dict.fromkeys(AGENTS, "s"), rounds=ROUNDS, window_s=Decimal(8))


class Market(RuleBasedStateMachine):
    """Both roles, with Hypothesis as the network. Agents crash, and come back with other values."""

    def __init__(self):
        super().__init__()
        self.now, self.flying, self.retained = 0, [], None
        self.auctioneer = Auctioneer(MANDATE)
        self.bidders = {name: Bidder(ord(name), 0) for name in AGENTS}
        self.lives = dict.fromkeys(AGENTS, 0)
        self.said = defaultdict(set)
        self.receipted = defaultdict(set)
        self.outcomes = {}
        self.broadcast(self.auctioneer.open(0))

    def broadcast(self, packets):
        for topic, payload, retain in packets:
            self.retained = payload if retain else self.retained
            readers = [name for name in AGENTS if retain or topic == TOPICS.to_agent(name)]
            self.flying += [("to", name, payload) for name in readers]

    def arrive(self, way, name, payload):
        if way == "to":
            self.bidders[name].receive(decode_from_operator(payload), self.now)
        elif reply := self.auctioneer.receive(TOPICS.from_agent(name), payload, self.now):
            if isinstance(reply, Receipt):
                self.receipted[name, reply.round].add(decode_from_agent(payload))
            if isinstance(reply, Outcome):
                assert reply == self.outcomes[name, reply.round]
            self.flying.append(("to", name, encode(reply)))

    @precondition(lambda self: self.flying)
    @rule(place=st.integers(0, 50), fate=st.sampled_from(["once", "once", "twice", "lost"]))
    def carry(self, place, fate):
        packet = self.flying.pop(place % len(self.flying))
        if fate == "twice":
            self.flying.append(packet)
        if fate != "lost":
            self.arrive(*packet)

    @rule(chance=st.randoms(use_true_random=False))
    def carry_most(self, chance):
        for packet in chance.sample(self.flying, len(self.flying) * 3 // 4):
            self.flying.remove(packet)
            self.arrive(*packet)
        self.tick(0.5)

    @rule(seconds=st.sampled_from([0.5, 3]))
    def tick(self, seconds):
        self.now += seconds
        for name, bidder in self.bidders.items():
            if asked := bidder.undecided:
                value = (ord(name) + self.lives[name] + asked.round) % 4
                bidder.answer(
                    bid(value, round=asked.round) if value else Abstention(round=asked.round)
                )
            for message in bidder.due(self.now):
                if not isinstance(message, OutcomeRequest):
                    self.said[name, self.lives[name], message.round].add(message)
                self.flying.append(("from", name, encode(message)))
        if not self.auctioneer.ended and not self.auctioneer.time_left(self.now):
            self.close_round()

    def close_round(self):
        auctioneer, number = self.auctioneer, self.auctioneer.round
        _, packets = settle(auctioneer)
        told = {
            name: decode_from_operator(payload)
            for name in AGENTS
            for topic, payload, _ in packets
            if topic == TOPICS.to_agent(name)
        }
        standing = {name: each for name in AGENTS for each in self.receipted[name, number]}
        assert {name: each.value for name, each in told.items()} == {
            name: each.value for name, each in standing.items() if isinstance(each, Bid)
        }
        self.outcomes |= {(name, number): each for name, each in told.items()}
        self.broadcast(
            packets + (auctioneer.end if number == ROUNDS else auctioneer.open)(self.now)
        )

    @rule(name=st.sampled_from(AGENTS))
    def restart_agent(self, name):
        self.lives[name] += 1
        self.bidders[name] = Bidder(ord(name), self.now)
        # A clean session brings nothing that was sent to the old one.
        self.flying = [each for each in self.flying if each[:2] != ("to", name)]
        self.flying.append(("to", name, self.retained))

    @precondition(lambda self: not self.auctioneer.ended)
    @rule()
    def restart_operator(self):
        self.auctioneer = Auctioneer(MANDATE, deepcopy(self.auctioneer._rounds))
        self.broadcast(self.auctioneer.open(self.now))

    @invariant()
    def one_answer_is_sent_and_one_stands(self):
        assert all(len(each) <= 1 for each in [*self.said.values(), *self.receipted.values()])

    def teardown(self):
        """Once the network is mended, each agent finishes, with exactly its own outcomes."""
        for _ in range(200):
            self.flying += [("to", name, self.retained) for name in AGENTS]
            while self.flying:
                self.arrive(*self.flying.pop(0))
            self.tick(3)
            if all(bidder.finished for bidder in self.bidders.values()):
                break
        assert all(bidder.finished for bidder in self.bidders.values())
        assert self.outcomes == {
            (name, number): each.outcome
            for name, bidder in self.bidders.items()
            for number, each in bidder.rounds.items()
            if each.outcome
        }


TestMarket = Market.TestCase
TestMarket.settings = settings(max_examples=100, stateful_step_count=40)

SCRAPS = [b"1e999999999999999999999", b"1e-999999999", b"9" * 5000, b"-0", b"NaN", b"null", b"{}"]
SCRAPS += [b'"\\ud800"', b'"\\u0000"', b"[" * 3000, b"[[]]", b"true", b"0e999999999", b"\xff"]


@st.composite
def damaged(draw, sender):
    """A vector with a few of its tokens replaced."""
    payload = draw(st.sampled_from(message_vectors(sender))).payload.strip()
    tokens = re.split(rb"([][{}:,])", payload)
    for _ in range(draw(st.integers(0, 2))):
        place = draw(st.integers(0, len(tokens) // 2)) * 2
        tokens[place] = draw(st.sampled_from(SCRAPS) | st.binary(max_size=4))
    return b"".join(tokens)


@pytest.mark.parametrize(
    ("sender", "decode"), [("agent", decode_from_agent), ("operator", decode_from_operator)]
)
@settings(max_examples=400)
@given(data=st.data())
def test_a_decoder_raises_only_its_own_error_whatever_the_bytes(sender, decode, data):
    payload = data.draw(damaged(sender) | st.binary())
    try:
        message = decode(payload)
    except UnreadableError as error:
        message, decode = error.refusal, decode_from_operator
    assert decode(encode(message)) == message
    with suppress(MalformedError):
        read(payload, sender)
