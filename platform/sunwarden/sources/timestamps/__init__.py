"""Finds and reads a file's time stamps, and turns them into UTC."""
