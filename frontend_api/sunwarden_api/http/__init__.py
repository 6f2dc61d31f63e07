"""The HTTP routes and middleware beside GraphQL and the console."""
