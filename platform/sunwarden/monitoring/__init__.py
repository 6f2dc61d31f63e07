"""How the service is doing: its health, its metrics, and the jobs that users wait for."""
