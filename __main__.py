"""`isopleth` and `python -m isopleth`."""

import gc
import os
import sys


def main() -> int:
    # Jobs hold BLAS to one thread anyway; set before NumPy loads, this also saves starting the others.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Imports and tables make many objects that all stay alive, and the usual threshold searches them again and again.
    gc.set_threshold(100_000)
    try:
        from .core.standalone import cli
    except KeyboardInterrupt:
        return 130
    status = cli.main(sys.argv[1:])
    # The process is about to end, so a last search of every library's objects for cycles is wasted.
    gc.freeze()
    return status


if __name__ == "__main__":
    sys.exit(main())
