"""Tells people and programs of alarms: event log, then notices, then messages in an outbox."""
