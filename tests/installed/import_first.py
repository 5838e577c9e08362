"""Run each line of standard input as the first use of a package, and print those that fail, as JSON.

    python import_first.py PACKAGE

The package is forgotten before each line. Its libraries stay loaded, which is ten times quicker than a new
process for each of several hundred lines.
"""

import gc
import json
import sys

package, finders, failures = sys.argv[1], list(sys.meta_path), {}
for line in sys.stdin.read().splitlines():
    for name in [name for name in sys.modules if name.partition(".")[0] == package]:
        del sys.modules[name]
    sys.meta_path[:] = finders
    gc.collect()
    gc.freeze()  # what is left belongs to the libraries, and need not be searched for garbage again
    try:
        exec(line, {})
    except Exception as error:
        failures[line] = repr(error)
print(json.dumps(failures))
