"""The mechanisms of protocol/mechanisms.md, word for word and with no thought for speed."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from decimal import Decimal
from fractions import Fraction
from hashlib import sha256
from typing import Any, NamedTuple

from edgebid.conformance.grammar import menu_of


class Grant(NamedTuple):
    agent: str
    subchannels: int
    vm: str


class PlainBook:
    """A book as the test vectors hold it."""

    def __init__(self, book: Mapping[str, Any]) -> None:
        self._book = book
        self._bids = {bid["agent"]: bid for bid in book["bids"]}
        self._stations = {station["id"]: station for station in book["stations"]}
        self._cloud_ghz = {each["id"]: Fraction(each["capacity_ghz"]) for each in book["clouds"]}
        self._vm_ghz = {vm["id"]: Fraction(vm["ghz"]) for vm in book["vm_types"]}

    def clear(self) -> dict[Grant, Decimal]:
        """What each winner gets, and its price."""
        prices: dict[Grant, Fraction] = {}
        for cloud in self._cloud_ghz:
            agents = [agent for agent in self._bids if self._station(agent)["cloud"] == cloud]
            prices |= self._jcc(agents) if self._book["mechanism"] == "jcc" else self._vcg(agents)
        return {grant: Decimal(price * 10**6 // 1) / 10**6 for grant, price in prices.items()}

    def fit(self, grants: Iterable[Grant]) -> bool:
        used: dict[tuple[str, str], Any] = Counter()
        for grant in grants:
            for resource, share in self._shares(grant).items():
                used[resource] += share
        return all(share <= 1 for share in used.values())

    def welfare(self, grants: Iterable[Grant]) -> Decimal:
        return sum((self._bids[grant.agent]["value"] for grant in grants), Decimal(0))

    def _hash(self, name: str) -> bytes:
        return sha256(f"{self._book['seed']}\n{self._book['round']}\n{name}".encode()).digest()

    def _station(self, agent: str) -> Any:
        return self._stations[self._bids[agent]["station"]]

    def _value(self, agent: str) -> Fraction:
        return Fraction(self._bids[agent]["value"])

    def _menu(self, agent: str) -> list[Grant]:
        return [Grant(agent, *profile) for profile in menu_of(self._bids[agent])]

    def _shares(self, grant: Grant) -> dict[tuple[str, str], Fraction]:
        at = self._station(grant.agent)
        return {
            ("station", at["id"]): Fraction(grant.subchannels, at["subchannels"]),
            ("cloud", at["cloud"]): self._vm_ghz[grant.vm] / self._cloud_ghz[at["cloud"]],
        }

    def _occupancy(self, grant: Grant) -> Fraction:
        return sum(self._shares(grant).values(), Fraction(0))

    def _ratio(self, grant: Grant) -> Fraction:
        return self._value(grant.agent) / self._occupancy(grant)

    def _admit(self, ranked: Iterable[Grant]) -> Iterator[Grant]:
        admitted: list[Grant] = []
        for grant in ranked:
            if self.fit([*admitted, grant]):
                admitted.append(grant)
                yield grant

    def _jcc(self, agents: list[str]) -> dict[Grant, Fraction]:
        asked = (self._menu(agent)[0] for agent in agents)
        ranked = sorted(asked, key=lambda grant: (-self._ratio(grant), self._hash(grant.agent)))
        prices = dict.fromkeys(self._admit(ranked), Fraction(0))
        for winner in prices:
            others = [winner]
            for rival in self._admit(grant for grant in ranked if grant != winner):
                others.append(rival)
                if not self.fit(others):
                    prices[winner] = self._ratio(rival) * self._occupancy(winner)
                    break
        return prices

    def _allocations(self, agents: list[str], granted: list[Grant]) -> Iterator[list[Grant]]:
        """Every one, in the order in which a tie prefers them."""
        if not agents:
            yield granted
            return
        for grant in self._menu(agents[0]):
            if self.fit([*granted, grant]):
                yield from self._allocations(agents[1:], [*granted, grant])
        yield from self._allocations(agents[1:], granted)

    def _vcg(self, agents: list[str]) -> dict[Grant, Fraction]:
        agents.sort(key=lambda agent: (self._hash(self._station(agent)["id"]), self._hash(agent)))
        every = list(self._allocations(agents, []))
        best = max(every, key=self.welfare)
        prices = {}
        for winner in best:
            without = (each for each in every if winner.agent not in {got.agent for got in each})
            others = self.welfare(grant for grant in best if grant != winner)
            prices[winner] = Fraction(max(map(self.welfare, without)) - others)
        return prices
