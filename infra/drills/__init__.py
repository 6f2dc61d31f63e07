"""Breaks the services under load, and checks that nothing is lost."""

# It sets Django up in a scratch home, which must happen before any model is imported.
import infra.benchmarks  # noqa: F401
