import json

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgebid.protocol.messages import Code, Receipt
from edgebid.protocol.wire import UnreadableError, decode_from_agent, decode_from_operator, encode
from tests.support.protocol import bid

BID = json.loads(encode(bid()))
ANY_JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters()),
    lambda inner: st.lists(inner) | st.dictionaries(st.text(), inner),
    max_leaves=5,
)


def test_a_bid_holds_the_profile_and_value_alone():
    assert encode(bid(1.25)) == (
        b'{"version":1,"type":"bid","round":1,"subchannels":1,"vm":"fits","value":1.25}'
    )


@pytest.mark.parametrize(
    ("payload", "code"),
    [
        (b"", Code.MALFORMED),
        (b"\xff", Code.MALFORMED),
        (b"[" * 16_000, Code.MALFORMED),
        (encode(bid()).ljust(16_385), Code.TOO_LARGE),
        (BID | {"version": 2}, Code.UNSUPPORTED_VERSION),
        (BID | {"version": True}, Code.MALFORMED),
        (BID | {"type": "outcome"}, Code.MALFORMED),
        (BID | {"value": float("nan")}, Code.MALFORMED),
        (BID | {"value": -1}, Code.MALFORMED),
        (BID | {"agent": "b"}, Code.MALFORMED),
        (BID | {"\ud800": 1}, Code.MALFORMED),
    ],
    ids=lambda value: str(value)[-30:].encode("ascii", "replace").decode(),
)
def test_what_is_no_message_gets_a_code(payload, code):
    with pytest.raises(UnreadableError) as raised:
        decode_from_agent(payload if isinstance(payload, bytes) else json.dumps(payload).encode())
    assert decode_from_operator(encode(raised.value.refusal)).code == code


def test_a_message_at_the_size_limit_is_read():
    assert decode_from_agent(encode(bid()).ljust(16_384)) == bid()


def test_an_agent_ignores_fields_that_it_does_not_know():
    assert decode_from_operator(b'{"version":1,"type":"receipt","round":2,"new":1}') == Receipt(
        round=2
    )


@given(
    st.binary()
    | st.dictionaries(st.sampled_from([*BID, "x"]), ANY_JSON).map(
        lambda changes: json.dumps(BID | changes).encode()
    )
)
def test_any_bytes_are_a_message_or_a_refusal(payload):
    try:
        message = decode_from_agent(payload)
    except UnreadableError as error:
        assert decode_from_operator(encode(error.refusal)) == error.refusal  # noqa: PT017
    else:
        assert decode_from_agent(encode(message)) == message
