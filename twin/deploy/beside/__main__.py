"""The start of such a process."""

import sys

from twin.deploy.beside.process import main

main(*sys.argv[1:])
