"""The command line in a shell's pipeline."""

import subprocess

from servers import ECGLOCATE, clean_environment


def test_a_reader_that_has_had_enough_is_no_error():
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    with subprocess.Popen([*ECGLOCATE, "example", "stimulus-heart"], env=clean_environment(), **pipes) as run:
        assert b"V6" in run.stdout.readline()
        run.stdout.close()
        assert b"pipe" not in run.stderr.read()
    assert run.returncode == 141
