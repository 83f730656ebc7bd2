"""Forks end with their process, and start only where that is safe."""

import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from abcix_core.system import granted_cores
from support.helpers import ahead_of_the_path, alive, cli, write_code, write_spec

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")

IMPORTS = "import os, signal, threading, time, psutil\nfrom abcix_core import system\n"


def python(program):
    return subprocess.run([sys.executable, "-c", IMPORTS + program], capture_output=True, text=True, timeout=120)


def test_there_is_none_beside_another_thread_or_from_one():
    done = python("""
print(system.can_fork())
(other := threading.Thread(target=lambda: print(system.can_fork()), name=system.HARMLESS_THREAD)).start()
other.join()
for name in (system.HARMLESS_THREAD, "drawing"):
    threading.Thread(target=time.sleep, args=[99], name=name, daemon=True).start()
    with system.fork(lambda: time.sleep(99)):
        print(len(psutil.Process().children()))
""")
    assert done.stdout.split() == ["True", "False", "1", "0"]


def test_it_ends_when_its_parent_is_killed():
    done = python("""
def stay():
    print(os.getpid(), flush=True)
    os.closerange(1, 3)
    os.kill(os.getppid(), signal.SIGKILL)
    time.sleep(99)

with system.fork(stay):
    time.sleep(99)
""")
    left = [each for each in psutil.process_iter() if each.pid == int(done.stdout)]
    psutil.wait_procs(left, timeout=5)
    assert not any(map(alive, left))


def test_a_ctrl_c_in_the_moment_of_the_fork_is_not_lost_and_leaves_nothing():
    done = python("""
def interrupt():
    signal.raise_signal(signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
os.register_at_fork(after_in_parent=interrupt, after_in_child=interrupt)
try:
    with system.fork(lambda: time.sleep(99)):
        print("went on")
except KeyboardInterrupt:
    print("interrupted", psutil.Process().children())
""")
    assert (done.stdout, done.stderr) == ("interrupted []\n", "")


@pytest.mark.slow
@pytest.mark.skipif(granted_cores() < 2, reason="one core needs no fork")
def test_the_threads_of_a_study_do_not_keep_its_report_from_forking():
    note = "'matplotlib' in sys.modules and open('forked', 'w').close()"
    write_code(f"import os, sys\nos.register_at_fork(before=lambda: {note})", "site/sitecustomize.py")
    cli("run", write_spec(functions="f1"), "--out", "out", env=ahead_of_the_path("site"))
    assert Path("forked").exists()
