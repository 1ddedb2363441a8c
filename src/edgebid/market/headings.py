"""The headings under which tables of clouds, stations, users and bids give their fields."""

from collections.abc import Collection

_SYNONYMS = {
    "lat": ("latitude", "lat_deg", "latitude_deg"),
    "lon": ("longitude", "long", "lng", "lon_deg", "longitude_deg"),
    "vm": ("vm_type",),
    "cloud": ("cloud_id",),
    "station": ("station_id", "site_id"),
    "agent": ("agent_id", "user", "user_id"),
}


def headings_for(kind: str, fields: Collection[str]) -> dict[str, str]:
    """A station's id is the row's own in a list of stations, and its station among users.

    >>> headings_for("station", ["id"])["site_id"], headings_for("user", ["station"])["site_id"]
    ('id', 'station')
    """
    own = "agent" if kind == "user" else kind
    headings = {field: field for field in fields}
    for name, synonyms in _SYNONYMS.items():
        field = "id" if name == own else name
        if field in fields:
            headings.update(dict.fromkeys([name, *synonyms], field))
    return headings
