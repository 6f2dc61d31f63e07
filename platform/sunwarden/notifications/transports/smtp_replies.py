"""Tells a mail server's final refusals from those that someone can mend.

A 5xx says only that the server will answer the same until something changes. So it is final only
if it names the recipient or the message, by its status of RFC 3463 or else by its words.
"""

import re

_STATUS = re.compile(r"\s*#?(5\.\d{1,3}\.\d{1,3})\b")
# No such mailbox, domain or syntax, moved, or no MX; and a mailbox that is disabled.
_RECIPIENT_STATUS = re.compile(r"5\.1\.(1|2|3|6|10)|5\.2\.1")
# Too large for the mailbox or the server; and content that cannot be carried.
_MESSAGE_STATUS = re.compile(r"5\.2\.3|5\.3\.4|5\.6\.\d+")
_UNSPECIFIC_STATUSES = ("", "5.0.0", "5.1.0", "5.5.0")
_RECIPIENT_WORDS = re.compile(
    r"(no such|unknown|invalid|bad) (user|recipient|mailbox)|unroute?able"
    r"|(user|recipient|mailbox|account) (is )?"
    r"(unknown|unavailable|not found|does not exist|disabled)"
)
_SIZE_WORDS = re.compile(r"too (large|big|much)|size")
# Postfix and Exim keep back their refusal of a client or a sender until it names a recipient.
_OUR_SIDE_WORDS = re.compile(r"\b(sender|from address|helo|ehlo|client host)\b")
_ADDRESS = re.compile(r"\S+@\S+")
_OVER_A_LIMIT = 552


def is_final(code: int, text: str, *, has_named_recipient: bool) -> bool:
    """Tell whether a refusal means that this message can never be delivered."""
    status = match[1] if (match := _STATUS.match(text)) else ""
    words = _ADDRESS.sub("", text).lower()
    if code < 500 or _OUR_SIDE_WORDS.search(words):
        return False
    if status in _UNSPECIFIC_STATUSES:
        is_of_message = code == _OVER_A_LIMIT and _SIZE_WORDS.search(words)
        is_of_recipient = _RECIPIENT_WORDS.search(words)
    else:
        is_of_message = _MESSAGE_STATUS.fullmatch(status)
        is_of_recipient = _RECIPIENT_STATUS.fullmatch(status)
    return bool(is_of_message or (is_of_recipient and has_named_recipient))
