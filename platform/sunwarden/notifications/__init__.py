"""Tells people and programs of alarms, by email, SMS and webhook.

The courier runs one round at a time for an organization (`dispatch.notify`), in this order:

1. `router` reads new alarm events, and stores a notice for each address that is to hear of one.
   `recipients` chooses the addresses, and gives each step of an escalation its delay.
2. `holds` releases the notices that are due. An escalation goes only if nobody has acknowledged,
   and nothing goes to an address that was `already_told` of the alarm's incident.
3. `grouping` writes the released notices into messages, with one entry for each incident. They
   are worded by `emails` and `sms`.
4. `outbox.deliver` sends each message, escalations too, through `transports`, and retries it.

Webhooks skip steps 2 and 3. `rules` saves the contacts, routing rules and webhooks.
"""
