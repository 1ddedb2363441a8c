"""Agents as a long-running process. They read their own files, and nothing of the scenario."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from decimal import Decimal
from typing import Literal

from edgebid.agents.crews import local_crew, sockets_for
from edgebid.agents.host import Venue
from edgebid.broker.access import Access, Login
from edgebid.broker.open_files import allow_connections
from edgebid.deployment.private_file import Enrolled
from edgebid.progress import Progress
from edgebid.protocol.bidder import Round, State
from edgebid.protocol.topics import wire_name


@dataclass(frozen=True)
class AgentRound:
    agent: str
    round: int
    status: Literal["won", "lost", "no_bid", "unknown"]
    """Unknown if the operator had gone before it could be asked."""
    price: Decimal | None


@dataclass(frozen=True)
class Participation:
    """What some agents were told."""

    market: str
    agents: int
    outcomes: tuple[AgentRound, ...]
    dropouts: Mapping[str, str]
    """Why each agent that gave up before the end did so."""

    def to_dict(self) -> dict[str, object]:
        return asdict(self)


async def take_part(
    agents: Sequence[Enrolled], access: Access, fallback: Login, progress: Progress
) -> Participation:
    users, market = [agent.user for agent in agents], agents[0].market
    logins = {
        user.id: Login(wire_name(user.id), password) if password else fallback
        for _, user, password in agents
    }
    allow_connections(sockets_for(users))
    async with local_crew(users, lambda *_: None) as crew:

        def on_joined(_: int) -> None:
            everyone = len(crew.bidders) == len(users)
            progress(
                "Taking part" if everyone else "Connecting agents", len(crew.bidders), len(users)
            )

        venue = Venue(market, replace(access, logins=logins), patience_s=access.patience_s)
        await crew.run(venue, on_joined)
    if crew.dropouts and not crew.heard_anything:
        raise next(iter(crew.dropouts.values()))
    dropouts = {agent: str(error) for agent, error in crew.dropouts.items()}
    rounds = ((user.id, each) for user in users for each in crew.bidders[user.id].rounds.values())
    return Participation(market, len(users), tuple(_told(*each) for each in rounds), dropouts)


def _told(agent: str, each: Round) -> AgentRound:
    if each.outcome:
        return AgentRound(
            agent, each.number, "won" if each.outcome.admitted else "lost", each.outcome.price
        )
    return AgentRound(agent, each.number, "no_bid" if each.state is State.DONE else "unknown", None)
