#!/bin/sh
# Makes .venv with $PYTHON, or with the first Python on the path that is new enough.
set -eu

for python in ${PYTHON:-python3 python3.13 python3.12 python3.11 python}; do
    if "$python" -c 'import sys; sys.exit(sys.version_info < (3, 11))' 2>/dev/null; then
        "$python" -m venv .venv && exit 0
        echo "$python could not make .venv. On Debian and Ubuntu: sudo apt install python3-venv" >&2
        exit 1
    fi
done
echo "PileWatch needs Python 3.11 or later: install it, or name it with 'make PYTHON=/path/to/python'." >&2
exit 1
