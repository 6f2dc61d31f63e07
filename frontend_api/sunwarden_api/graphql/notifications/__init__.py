"""Contacts, routing rules, webhooks and deliveries."""
