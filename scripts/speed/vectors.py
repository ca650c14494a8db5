"""Which kernels the compiler turned into vector code on this machine."""

import os
import re
import subprocess
import sys
import tempfile


def report() -> None:
    """In a fresh process with an empty cache, because a cached kernel cannot show its code."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        subprocess.run([sys.executable, "-m", __name__], env=environment, check=True)


def _count_vector_loops() -> None:
    import numpy as np
    from numba.core.dispatcher import Dispatcher

    from bgsub.scene.warm_up import warm_up

    warm_up(np.dtype(np.uint8), True)
    kernels = {
        f"{kernel.__module__}.{kernel.__name__}": kernel
        for name, module in list(sys.modules.items())
        if name.startswith("bgsub.")
        for kernel in vars(module).values()
        if isinstance(kernel, Dispatcher)
    }
    print("| kernel | vector loops | lanes |\n|---|---|---|")
    for name, kernel in sorted(kernels.items()):
        code = "".join(kernel.inspect_llvm().values())
        loops = len(re.findall(r"^vector\.body[\w.]*:", code, re.MULTILINE))
        lanes = max(map(int, re.findall(r"<(\d+) x (?:float|i32)>", code)), default=1)
        print(f"| {name} | {loops if code else 'not compiled'} | {lanes} |")


if __name__ == "__main__":
    _count_vector_loops()
