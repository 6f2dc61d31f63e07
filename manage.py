#!/usr/bin/env python3
"""The `sunwarden` command for a clone. On first use it makes its own environment."""

import sys

from infra import bootstrap

if __name__ == "__main__":
    bootstrap.run(sys.argv[1:])
