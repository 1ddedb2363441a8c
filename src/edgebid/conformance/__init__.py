"""The conformance kit: plays one role against a program that plays the other.

It judges from the wire, with its own grammar and its own plain mechanisms. It uses none of
edgebid's messages, state machines or mechanisms, so a fault in those cannot hide itself.
"""
