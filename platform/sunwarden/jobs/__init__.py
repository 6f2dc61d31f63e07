"""Background work. PostgreSQL holds what is due; Celery and Redis only wake and run the workers.

An app declares its kinds of job in its own `jobs.py`, and asks for one with `queue.enqueue`.
`claims` chooses the next, and `worker` runs it.
"""
