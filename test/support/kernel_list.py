"""Writes the list of `body`'s kernels, as `make kernels` does. It compiles them all, to learn what each costs."""

import json
import os
import sys
import tempfile
import time


def compiled():
    """The entry of each kernel that has been called in this process."""
    from msbp_ros.core.compile_ahead import entry_of
    from msbp_ros.core.dispatcher import Kernel

    modules = [module for name, module in sys.modules.items() if name.startswith("msbp_ros")]
    kernels = {each for module in modules for each in vars(module).values() if isinstance(each, Kernel)}
    return [entry_of(kernel, signature) for kernel in kernels for signature in kernel.overloads]


def main():
    from msbp_ros.core import dispatcher
    from msbp_ros.core.compile_ahead import entry_of
    from msbp_ros.trackers.body.warm_up import KERNELS, warm_up_people

    seconds, compile_kernel = {}, dispatcher.Kernel.compile

    def timed(kernel, signature):
        start = time.process_time()
        entry = compile_kernel(kernel, signature)
        seconds.setdefault(json.dumps(entry_of(kernel, signature)), time.process_time() - start)
        return entry

    dispatcher.Kernel.compile = timed
    KERNELS.write_text("[]")
    warm_up_people()
    lines = sorted(seconds, key=seconds.get, reverse=True)
    KERNELS.write_text("[\n" + ",\n".join(lines) + "\n]\n")
    print(*(f"{seconds[line]:5.2f} s  {json.loads(line)[0]}" for line in lines), sep="\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        os.environ |= {"MSBP_CACHE": empty, "XDG_CACHE_HOME": empty, "HOME": empty}
        main()
