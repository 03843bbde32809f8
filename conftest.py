"""The tests run in several processes, whose BLAS threads would only fight for the cores."""

import os

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
