"""The `slipflow` command."""

import signal
import sys

from . import _core


def main() -> int:
    # Python's own handler would hold Ctrl-C back until the run has ended.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _core.main(["slipflow", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
