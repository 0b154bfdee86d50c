"""The `gfra` command."""

import signal
import sys

from gfra import _native


def main() -> int:
    signal.signal(signal.SIGPIPE, signal.SIG_DFL)  # So that it ends quietly when piped to `head`.
    return _native.run_program(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
