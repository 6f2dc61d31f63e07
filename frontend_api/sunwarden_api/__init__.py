"""Sunwarden's interfaces: GraphQL, HTTP routes, the console and the command line."""
