"""The entry point of the `popnet` process."""

import gc
import io
import sys


def main() -> None:
    gc.set_threshold(200_000)  # the imports make many objects and little garbage
    try:
        from popnet._cli.app import run
        from popnet._cli.status import leave
    except KeyboardInterrupt:
        sys.exit(130)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # Piped output is UTF-8 everywhere, and no name may crash a terminal that lacks its letters.
        encoding = None if sys.stdout.isatty() else "utf-8"
        sys.stdout.reconfigure(encoding=encoding, errors="backslashreplace")
    leave(run(sys.argv[1:]))


if __name__ == "__main__":
    main()
