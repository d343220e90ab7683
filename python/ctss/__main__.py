"""The `ctss` program."""

import signal
import sys

from . import _native


def main() -> None:
    # The program has its own handler, which stops at a checkpoint.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_native.run(["ctss", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
