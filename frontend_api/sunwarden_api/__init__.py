"""The front doors of Sunwarden: GraphQL, HTTP and the command line."""
