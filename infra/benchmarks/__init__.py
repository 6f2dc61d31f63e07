"""`manage.py benchmark [NAME…]`. Each figure stands beside a peer's from the same run."""
