"""`isopleth` and `python -m isopleth`."""

import os
import sys


def main() -> int:
    # Jobs hold BLAS to one thread anyway; set before NumPy loads, this also saves starting the others.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    try:
        from .core.standalone import cli
    except KeyboardInterrupt:
        return 130
    return cli.main(sys.argv[1:])


if __name__ == "__main__":
    sys.exit(main())
