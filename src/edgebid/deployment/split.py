"""Splits a scenario into a folder for the broker, one for the operator and one for each host."""

import fcntl
import re
import sys
from dataclasses import dataclass
from hashlib import sha256
from pathlib import Path

from edgebid.agents.mind import User
from edgebid.broker.acl import Acl
from edgebid.broker.nats import nats_files
from edgebid.broker.settings import broker_files, new_passwords, password_line
from edgebid.deployment.private_file import private_document
from edgebid.errors import InputError
from edgebid.formats.documents import Document
from edgebid.formats.folders import OutputFolder
from edgebid.formats.json_text import readable_json
from edgebid.formats.text import read_text, write_text
from edgebid.plugins.loading import split_file
from edgebid.protocol.market_file import MarketFile, market_document
from edgebid.protocol.topics import OPERATOR, wire_name
from edgebid.scenarios.world import World

ENTRIES = [
    *(f"broker/{name}" for name in ("mosquitto.conf", "acl", "passwords", "mosquitto.db")),
    *(f"operator/{name}" for name in ("market.json", "passwords.json", "inputs/*.py")),
    *(f"{party}/*.{kind}" for party in ("hosts/*", "outside") for kind in ("json", "password")),
    "hosts/*/inputs/*/*.py",
    "broker/nats*.conf",
]
_PARTIES = ("broker", "operator", "hosts", "outside")


@dataclass(frozen=True)
class Deployment:
    market: str
    agents: int
    hosts: int
    folder: Path

    def to_dict(self) -> dict[str, object]:
        return {**vars(self), "folder": str(self.folder)}


@dataclass(frozen=True)
class Enrolment:
    market: str
    agent: str
    login: str
    station: str
    file: Path
    """The start of its private file. The password is beside it, in a `.password` file."""

    def to_dict(self) -> dict[str, object]:
        return {**vars(self), "file": str(self.file)}


def split(world: World, hosts: int, folder: OutputFolder, *, nats: bool = False) -> Deployment:
    mandate, users = world.mandate, [resident.user for resident in world.residents]
    operators = [OPERATOR, *(f"{OPERATOR}/{cloud.id}" for cloud in mandate.market.clouds)]
    passwords = new_passwords([*operators, *mandate.roster])

    folder.claim(f"{world.name}-setup")
    folder.describe({"market": mandate.name, "agents": len(users), "hosts": hosts})
    for party in _PARTIES:
        (folder.path / party).mkdir(exist_ok=True)
        (folder.path / party).chmod(0o700)
    files = broker_files(passwords)
    if nats:
        files |= nats_files(passwords, Acl(files["acl"]))
    for name, text in files.items():
        folder.write(f"broker/{name}", text)
    folder.write("operator/market.json", readable_json(market_document(mandate)))
    own = {"format_version": 1, "passwords": {name: passwords[name] for name in operators}}
    folder.write("operator/passwords.json", readable_json(own))
    for path in _code_of(mandate.rules.mechanism):
        folder.write(f"operator/inputs/{path.name}", read_text(path))
    copied: set[tuple[str, str]] = set()
    for index, user in enumerate(users):
        host = f"hosts/{index % hosts + 1}"
        _write_agent(folder, host, mandate.name, user, copied)
        folder.write(f"{host}/{_file_stem(user.id)}.password", f"{passwords[user.id]}\n")
    return Deployment(mandate.name, len(users), hosts, folder.path)


def _write_agent(
    folder: OutputFolder, host: str, market: str, user: User, copied: set[tuple[str, str]]
) -> None:
    strategy = user.strategy
    if in_file := split_file(strategy.name):
        source = Path(in_file[0])
        home = f"inputs/{sha256(bytes(source.parent)).hexdigest()[:6]}"
        if (host, in_file[0]) not in copied:
            copied.add((host, in_file[0]))
            for path in _code_of(strategy.name):
                folder.write(f"{host}/{home}/{path.name}", read_text(path))
        strategy = strategy.model_copy(update={"name": f"{home}/{source.name}:{in_file[1]}"})
    document = private_document(market, user, strategy)
    folder.write(f"{host}/{_file_stem(user.id)}.json", readable_json(document))


def _code_of(reference: str) -> list[Path]:
    """A plug-in's file, and the modules beside it that have been imported by name."""
    if not (in_file := split_file(reference)):
        return []
    source = Path(in_file[0])
    beside = (source.with_name(f"{name}.py") for name in sys.modules if name.isidentifier())
    return [source, *(path for path in beside if path.exists() and path.stem != "__main__")]


def _file_stem(agent: str) -> str:
    """The id itself if that is a plain name on any file system; else something like it."""
    if re.fullmatch(r"[a-z0-9][a-z0-9_-]{0,63}", agent):
        return agent
    return f"{re.sub(r'[^A-Za-z0-9_-]', '_', agent)[:40]}~{sha256(agent.encode()).hexdigest()[:8]}"


def enrol(folder: Path, agent: str, station: str) -> Enrolment:
    """Add a login and a place on the roster. A running broker and operator pick both up."""
    market_path, passwords_path = folder / "operator/market.json", folder / "broker/passwords"
    if not (market_path.exists() and passwords_path.exists()):
        raise InputError(f"{folder}: is not a folder that `edgebid setup` made")
    with (folder / "broker/.enrolling").open("a") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        market = Document.open(market_path, "market").parse(MarketFile)
        if agent in market.roster:
            raise InputError(f"{agent!r} is already on the roster; choose another id")
        document = market.model_dump(exclude_none=True)
        document["roster"][agent] = station
        Document("enrolment", document).parse(MarketFile)

        # The roster goes last, so that an enrolment that is cut short can simply be repeated.
        password, login = new_passwords([agent])[agent], wire_name(agent)
        file = folder / "outside" / f"{_file_stem(agent)}.json"
        identity = {"format_version": 1, "market": market.market, "id": agent, "station": station}
        write_text(file, readable_json(identity))
        write_text(file.with_suffix(".password"), f"{password}\n")
        lines = read_text(passwords_path).splitlines(keepends=True)
        others = [line for line in lines if not line.startswith(f"{login}:")]
        write_text(passwords_path, "".join(others) + password_line(agent, password))
        write_text(market_path, readable_json(document))
    return Enrolment(market.market, agent, login, station, file.absolute())
