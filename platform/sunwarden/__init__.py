"""The Sunwarden platform: Django apps, Celery tasks and the services that run them."""
