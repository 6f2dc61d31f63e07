"""Runs the `sunwarden` command."""

from sunwarden_api.cli import main

main()
