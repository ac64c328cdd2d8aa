"""`stopwatch.py COMMAND ...` runs it, and prints its seconds, CPU seconds and peak GB as JSON.

A child's peak memory is never less than that of the process that starts it, so this one is small.
The command's own output goes to the standard error.
"""

import json
import os
import sys
import time

if __name__ == "__main__":
    start = time.perf_counter()
    child = os.posix_spawnp(
        sys.argv[1], sys.argv[1:], os.environ, file_actions=[(os.POSIX_SPAWN_DUP2, 2, 1)]
    )
    _, status, usage = os.wait4(child, 0)
    seconds, unit = time.perf_counter() - start, 1 if sys.platform == "darwin" else 1024
    print(json.dumps([seconds, usage.ru_utime + usage.ru_stime, 1e-9 * unit * usage.ru_maxrss]))
    sys.exit(os.waitstatus_to_exitcode(status))
