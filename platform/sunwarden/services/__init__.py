"""What every process needs to reach Redis and the mail server, to log, and to know its role."""
