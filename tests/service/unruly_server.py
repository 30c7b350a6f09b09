"""`unruly_server.py serve ...` is the real server, but its readers obey a file that starts with `ORDER `.

They stand for the parser whose fault nobody has found yet.
"""

import ctypes
import sys
import time

from ecglocate.cli import main


def obey(order):
    hoard = []
    while order == b"spin":
        sum(range(10**12))  # One call in C, which no Python handler could interrupt.
    while order == b"allocate":
        hoard.append(bytes(2**24))
    if order == b"crash":
        ctypes.string_at(0)
    if order == b"hold":
        time.sleep(1000)
    raise ValueError(f"cannot parse {order}")


if sys.argv[1] == "template":
    from ecglocate.api.readers import template, work

    real_read_study = work.read_study

    def read_study(files, *rest, **keywords):
        if files[0].head.startswith(b"ORDER "):
            obey(files[0].head.split()[1])
        return real_read_study(files, *rest, **keywords)

    work.read_study = read_study
    template.main()
else:
    from ecglocate.api.readers import launch

    launch.TEMPLATE_COMMAND = [sys.executable, __file__, "template"]
    sys.exit(main(sys.argv[1:]))
