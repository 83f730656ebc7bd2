"""All that differs between Linux, macOS and Windows. No other module asks which of them it is on."""

import contextlib
import ctypes
import errno
import math
import multiprocessing
import multiprocessing.connection
import os
import re
import signal
import subprocess
import sys
import sysconfig
import tempfile
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

if sys.platform == "win32":

    def _short(path: str) -> str:
        """Its 8.3 form, if the disk keeps one. That is in ASCII."""
        short = ctypes.create_unicode_buffer(32_768)
        return short.value if ctypes.windll.kernel32.GetShortPathNameW(path, short, len(short)) else path

    def _for_ray(path: str) -> str:
        """Ray starts its workers through the ANSI code page."""
        return path if path.encode("mbcs", "replace").decode("mbcs") == path else _short(path)

    # Under pythonw, as in IDLE, each of Ray's programs would open a window.
    PYTHON = _for_ray(re.sub(r"(?i)(?<=\\python)w(?=\.exe$)", "", sys.executable))
    STOP_SIGNALS = signal.SIGINT, signal.SIGTERM, signal.SIGBREAK
    QUOTE = '"'  # in a command line
    # A process that waits until its family ends. It may be given arguments, and it ignores them.
    IDLE_COMMAND = PYTHON, "-I", "-S", "-c", "import time\nwhile True: time.sleep(1000)"
    _OF_THE_SYSTEM = [os.environ.get("SYSTEMROOT", "C:\\Windows")]
    _OF_PYTHON = [f"{sys.base_prefix}\\{name}" for name in ("DLLs", "python{}{}.zip".format(*sys.version_info))]
else:
    PYTHON = sys.executable
    STOP_SIGNALS = signal.SIGINT, signal.SIGTERM
    QUOTE = "'"
    IDLE_COMMAND = "/bin/sh", "-c", "exec cat"
    _OF_THE_SYSTEM = ["/proc", "/sys", "/etc", "/usr/bin", "/usr/lib", "/bin", "/lib", "/System"]
    _OF_PYTHON = list[str]()

ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# What Python's own modules and classes are called on Windows, and elsewhere.
POSIX_NAMES = {"nt": "posix", "ntpath": "posixpath", "WindowsPath": "PosixPath"}


# Files


def prefixes(folders: Iterable[str]) -> tuple[str, ...]:
    """For `lies_in`."""
    return tuple(os.path.normcase(folder + os.sep) for folder in folders)


def lies_in(file: str, folders: tuple[str, ...]) -> bool:
    return os.path.normcase(file + os.sep).startswith(folders)


SYSTEM_FOLDERS = prefixes(_OF_THE_SYSTEM)
PYTHON_FOLDERS = prefixes([*map(sysconfig.get_path, ("stdlib", "platstdlib", "purelib", "platlib")), *_OF_PYTHON])


def is_clutter(name: str) -> bool:
    """Whether a system, its file manager or Office puts a file of this name into folders, unasked."""
    return name.startswith((".", "~$")) or name.lower() in ("desktop.ini", "thumbs.db", "lost+found")


def temporary_folder_for_ray() -> str:
    """On Windows, Ray needs a path in ASCII. Elsewhere it keeps sockets there, whose paths must be short."""
    usual = tempfile.gettempdir()
    if sys.platform == "win32":
        folders = usual, _short(usual), os.environ.get("PROGRAMDATA"), os.environ.get("PUBLIC")
        return next((each for each in folders if each and each.isascii() and os.access(each, os.W_OK)), usual)
    return usual if len(usual) < 20 else "/tmp"


def private_temporary_folder(name: str) -> Path | None:
    """One of a fixed name, in which nobody else can write."""
    if sys.platform == "win32":
        return None
    private = Path(tempfile.gettempdir()) / f"{name}-{os.getuid()}"
    with contextlib.suppress(OSError):
        private.mkdir(mode=0o700, exist_ok=True)
        if private.lstat().st_uid == os.getuid() and not private.lstat().st_mode & 0o022:
            return private
    return None


def is_locked_by_another(descriptor: int) -> bool:
    """Otherwise this process now has the file's lock, until it closes the file. Its children do not inherit that."""
    try:
        if sys.platform == "win32":
            import msvcrt

            os.lseek(descriptor, 2**31 - 2, os.SEEK_SET)  # a byte that nobody will read soon
            msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.lockf(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        return error.errno in (errno.EACCES, errno.EAGAIN)  # a network disk may have no locks
    return False


# Cores and memory


def _cgroup_quotas(root: Path, membership: Path) -> Iterator[float]:
    """A quota may be set on our own group or on any group above it, in cgroup v2 or v1."""
    for line in membership.read_text().splitlines() if membership.exists() else ():
        _, controllers, group = line.split(":", 2)
        if controllers and "cpu" not in controllers.split(","):
            continue
        own = Path(group.lstrip("/"))
        for folder in (root / (controllers and "cpu") / level for level in (own, *own.parents)):
            files = ("cpu.cfs_quota_us", "cpu.cfs_period_us") if controllers else ("cpu.max",)
            with contextlib.suppress(OSError, ValueError):  # no such file, or "max"
                quota, period = map(int, " ".join((folder / name).read_text() for name in files).split())
                if quota > 0:
                    yield quota / period


def granted_cores(root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")) -> int:
    limits: list[float] = [len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1]
    slurm = os.environ.get("SLURM_CPUS_PER_TASK") or os.environ.get("SLURM_CPUS_ON_NODE", "")
    if slurm.isdigit():
        limits.append(int(slurm))
    return max(1, math.floor(min([*limits, *_cgroup_quotas(root, membership)])))


def kills_for_memory() -> int:
    """How many processes the kernel has killed for lack of memory. Only Linux tells."""
    with contextlib.suppress(OSError):
        if found := re.search(r"^oom_kill (\d+)", Path("/proc/vmstat").read_text(), re.M):
            return int(found[1])
    return 0


# Processes


HARMLESS_THREAD = "abcix: passing output on"  # the name of a thread that holds no lock that a fork needs


def can_fork() -> bool:
    """Windows cannot, and on macOS a fork is unsafe once Accelerate has run.

    On Linux it is unsafe beside another thread, since any lock that this holds stays locked in the fork.
    """
    threads = {threading.current_thread(), *(each for each in threading.enumerate() if each.name != HARMLESS_THREAD)}
    return sys.platform == "linux" and hasattr(os, "fork") and threads == {threading.main_thread()}


@contextlib.contextmanager
def _signals_put_off() -> Iterator[None]:
    caught = list[int]()
    ours = [number for number in STOP_SIGNALS if signal.getsignal(number) is not None]
    before = {number: signal.signal(number, lambda number, _: caught.append(number)) for number in ours}
    try:
        yield
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
        for each in caught:
            signal.raise_signal(each)


@contextlib.contextmanager
def fork(call: Callable[[], object]) -> Iterator[None]:
    """Within, a fork makes the call, if one can start. It is only ever a speed-up: the caller must do without it too.

    It ignores Ctrl-C, and ends with the block or with this process.
    """
    parent, child = os.getpid(), 0
    try:
        if sys.platform == "linux" and can_fork():
            with _signals_put_off(), warnings.catch_warnings(), contextlib.suppress(OSError, RuntimeError):
                warnings.simplefilter("ignore", DeprecationWarning)  # of the idle threads of Arrow and BLAS
                if not (child := os.fork()):
                    try:
                        ctypes.CDLL(None).prctl(1, ctypes.c_ulong(signal.SIGKILL))  # PR_SET_PDEATHSIG
                        if os.getppid() == parent:
                            call()
                    finally:
                        os._exit(0)
        yield
    finally:
        if child:
            with contextlib.suppress(OSError):  # where SIGCHLD is ignored, nobody waits for children
                os.kill(child, signal.SIGKILL)
                os.waitpid(child, 0)


if sys.platform == "win32":

    class _Tie:
        """A job object. Windows kills its members when its handle closes."""

        STARTING = 0x4 | subprocess.CREATE_NO_WINDOW  # suspended; on a console of its own, so Ctrl-C stays ours

        def __init__(self, process: "subprocess.Popen[bytes]") -> None:
            self._kernel, handle = ctypes.WinDLL("kernel32", use_last_error=True), ctypes.c_void_p
            self._kernel.CreateJobObjectW.restype = handle
            self._job = handle(self._kernel.CreateJobObjectW(None, None))
            limits = (ctypes.c_uint32 * 36)()  # JOBOBJECT_EXTENDED_LIMIT_INFORMATION
            limits[4] = 0x2000 | 0x400  # KILL_ON_JOB_CLOSE, and DIE_ON_UNHANDLED_EXCEPTION without a dialog
            if not (
                self._kernel.SetInformationJobObject(self._job, 9, limits, ctypes.sizeof(limits))
                and self._kernel.AssignProcessToJobObject(self._job, handle(int(vars(process)["_handle"])))
            ):
                process.kill()
                raise ctypes.WinError(ctypes.get_last_error())
            psutil.Process(process.pid).resume()

        def release(self) -> None:
            self._kernel.CloseHandle(self._job)

    def _start(command: Sequence[str], inherited: int | None, **options: Any) -> "subprocess.Popen[bytes]":
        if inherited is not None:
            os.set_handle_inheritable(inherited, True)
            options["startupinfo"] = subprocess.STARTUPINFO(lpAttributeList={"handle_list": [inherited]})
        return subprocess.Popen(command, creationflags=_Tie.STARTING, **options)

    def _inherited_connection(number: int) -> Any:
        os.set_handle_inheritable(number, False)
        return multiprocessing.connection.PipeConnection(number)

    def _family_of(leader: int) -> set[int]:
        """Without those whose parent has gone. They end with the job."""
        with contextlib.suppress(psutil.Error):
            return {leader, *(each.pid for each in psutil.Process(leader).children(recursive=True))}
        return set()

else:

    class _Tie:
        """A shell that kills the process's group when its input closes. It works while the process hangs."""

        def __init__(self, process: "subprocess.Popen[bytes]") -> None:
            command = "/bin/sh", "-c", 'read -r _; kill -s KILL -- "-$0"', str(process.pid)
            quiet = subprocess.DEVNULL
            self._shell = _start(command, None, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, cwd="/")

        def release(self) -> None:
            self._shell.kill()
            self._shell.communicate()

    def _start(command: Sequence[str], inherited: int | None, **options: Any) -> "subprocess.Popen[bytes]":
        kept = [] if inherited is None else [inherited]
        return subprocess.Popen(command, start_new_session=True, pass_fds=kept, **options)

    def _inherited_connection(number: int) -> Any:
        os.set_inheritable(number, False)
        return Connection(number)

    def _family_of(leader: int) -> set[int]:
        """The session that the leader opened, the descendants of its members, and the sessions that those opened."""
        links = {}
        for pid in psutil.pids():
            with contextlib.suppress(OSError, psutil.Error):
                links[pid] = {os.getsid(pid), psutil.Process(pid).ppid()}
        family = {leader}
        while more := {pid for pid, heads in links.items() if heads & family} - family:
            family |= more
        return family & links.keys()


def prepare_for_ray() -> None:
    """For the process that is about to import and start it."""
    if sys.platform == "win32":
        sys.executable, sys.path[:] = PYTHON, map(_for_ray, sys.path)
    elif sys.platform == "linux":  # descendants that lose their parent become our children, so we can reap them
        ctypes.CDLL(None).prctl(36, 1, 0, 0, 0)  # PR_SET_CHILD_SUBREAPER


def end_family(leader: int) -> None:
    """Kill the processes of a `Family`, but not the caller.

    The leader goes first, so that it cannot tell of the others' deaths.
    """
    for _ in range(10):
        alive = []
        for pid in sorted(_family_of(leader) - {os.getpid()}, key=lambda each: each != leader):
            with contextlib.suppress(psutil.Error):
                process = psutil.Process(pid)
                if process.status() != psutil.STATUS_ZOMBIE or process.ppid() == os.getpid():
                    process.kill()
                    alive.append(process)
        if not alive:
            return
        psutil.wait_procs(alive, timeout=0.2)


class Family:
    """A new process and all that it starts. They end at `end`, or when this process dies, even of `kill -9`.

    Ctrl-C does not reach them. The `options` are those of `subprocess.Popen`.
    """

    def __init__(
        self, command: Sequence[str], inherited: int | None = None, tidies_up: bool = False, **options: Any
    ) -> None:
        """One that `tidies_up` notices our death and calls `end_family` itself. Windows does not wait for that."""
        self.process = _start(command, inherited, **options)
        self._tie = _Tie(self.process) if sys.platform == "win32" or not tidies_up else None
        self._ended = False

    def fate(self) -> str:
        """How the first process has ended, in words. Ask when its output has closed."""
        with contextlib.suppress(subprocess.TimeoutExpired):
            self.process.wait(2)
        if (status := self.process.returncode) is None:
            return "it stopped answering"
        if status < 0:
            return f"it was ended by signal {-status}, {signal.strsignal(-status)}"
        return f"it exited with status {status if status < 2**31 else hex(status)}"

    def members(self) -> set[int]:
        return _family_of(self.process.pid)

    def end(self) -> None:
        if not self._ended:
            self._ended = True
            if sys.platform != "win32" or self.process.poll() is None:
                end_family(self.process.pid)
            if self._tie:
                self._tie.release()
            self.process.wait()


def start_python(
    serve: str, env: dict[str, str], path: Sequence[str] = (), **options: Any
) -> tuple[Family, Connection]:
    """A new Python that calls `serve`, given as module:function, with the other end of the connection.

    It has the import `path`, if one is given.
    """
    ours, theirs = multiprocessing.Pipe()
    with theirs:
        program = f"from {__name__} import _serve; _serve({serve!r}, {theirs.fileno()})"
        program = f"import sys; sys.path[:] = {[*path]!a} or sys.path; {program}"
        command = PYTHON, "-P", "-u", "-X", "faulthandler", "-c", program
        env = {**env, "PYTHONIOENCODING": "utf-8"}
        return Family(command, theirs.fileno(), env=env, stdin=subprocess.DEVNULL, **options), ours


def _serve(serve: str, number: int) -> None:
    connection, (module, name) = _inherited_connection(number), serve.split(":")
    getattr(__import__(module, fromlist=[name]), name)(connection)
