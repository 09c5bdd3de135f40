"""Spare a local run's jobs their imports, which take a second each and are most of a small scheme's time.

The run starts one process that holds the imported modules. A job's own process hands it the job, which is done in a
fork, and waits. A fork ends when the process that waits for it does. A job that cannot hand over works by itself.
"""

import atexit
import contextlib
import importlib
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
import threading
import traceback
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from multiprocessing.connection import Connection
from pathlib import Path
from typing import NoReturn

from voltine.errors import stop_message

_ADDRESS = "VOLTINE_WARM_START"
_INSTALLATION = (sys.executable, __file__)
_STREAMS = (1, 2)
_KILLED = "A job was ended from outside, most likely for lack of memory. Run again with fewer --cores."


@dataclass(frozen=True)
class _Request:
    work: Callable[[], None]
    module: str
    installation: tuple[str, str] = _INSTALLATION
    folder: Path = field(default_factory=Path.cwd)
    environment: dict[str, str] = field(default_factory=lambda: dict(os.environ))


def start(module: str, *arguments: str) -> int | None:
    """Run `module`, which calls `serve`, until this process ends, and return its process's id if it could be started.

    The module is given the descriptor to serve, and then `arguments`. Only on Linux is a fork without an exec safe.
    """
    os.environ.pop(_ADDRESS, None)
    if sys.platform != "linux":
        return None
    with contextlib.suppress(OSError), socket.socket(socket.AF_UNIX) as listener:
        folder = tempfile.mkdtemp(prefix="voltine-")  # which no other user can enter
        atexit.register(shutil.rmtree, folder, ignore_errors=True)
        listener.bind(str(Path(folder, "jobs")))
        listener.listen(socket.SOMAXCONN)
        line = [sys.executable, "-P", "-m", module, str(listener.fileno()), *arguments]
        with _without_interrupts():
            server = subprocess.Popen(line, stdin=subprocess.PIPE, pass_fds=[listener.fileno()])
        atexit.register(server.communicate)
        os.environ[_ADDRESS] = listener.getsockname()
        return server.pid
    return None


@contextlib.contextmanager
def _without_interrupts() -> Iterator[None]:
    """A process that is started meanwhile never hears Ctrl-C, and nor do its forks."""
    earlier = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, earlier)


def hand_over(work: Callable[[], None], *, module: str) -> None:
    """Have `work` done where `module` is already imported, and exit with its status. Return if it cannot be."""
    if _ADDRESS not in os.environ:
        return
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(os.environ[_ADDRESS])
            socket.send_fds(line, [b"."], _STREAMS)
            connection = Connection(line.detach())
            connection.send(_Request(work, module))
            connection.recv()  # the fork has begun
        except (OSError, EOFError):
            return
    try:
        sys.exit(connection.recv())
    except (OSError, EOFError):
        sys.exit(stop_message(_KILLED))


def serve(descriptor: int, *, common: Iterable[str], before_fork: Callable[[], None] = lambda: None) -> None:
    """Fork for each job until the run closes our standard input. Every job needs the `common` modules.

    `before_fork` may load more of what the jobs share, once a job's own module is imported.
    """
    for module in common:
        importlib.import_module(module)
    with socket.socket(fileno=descriptor) as listener:
        while sys.stdin not in select.select([listener, sys.stdin], [], [])[0]:
            _accept(listener, before_fork)
            _reap(os.WNOHANG)
    _reap(0)


def _accept(listener: socket.socket, before_fork: Callable[[], None]) -> None:
    """On any fault the line is closed, so the job works by itself and reports that fault as usual."""
    with contextlib.suppress(Exception), contextlib.ExitStack() as stack:
        line = stack.enter_context(listener.accept()[0])
        streams = socket.recv_fds(line, 1, len(_STREAMS))[1]
        for stream in streams:
            stack.callback(os.close, stream)
        connection = stack.enter_context(Connection(line.detach()))
        request: _Request = connection.recv()
        if request.installation == _INSTALLATION:
            importlib.import_module(request.module)
            before_fork()
            if os.fork() == 0:
                listener.close()
                _work(request, streams, connection)


def _work(request: _Request, streams: list[int], connection: Connection) -> NoReturn:
    """The whole life of a fork."""
    status: int | str | None = 1
    try:
        for given, own in zip(streams, _STREAMS, strict=True):
            os.dup2(given, own)
        os.chdir(request.folder)
        os.environ.update(request.environment)
        tempfile.tempdir = None  # the job may have its own TMPDIR
        _begin(connection)
        threading.Thread(target=_end_with, args=[connection], daemon=True).start()
        request.work()
        status = 0
    except SystemExit as stop:
        status = stop.code
    except BaseException:
        traceback.print_exc()
    finally:
        with contextlib.suppress(OSError):
            sys.stdout.flush()
            connection.send(status)
        os._exit(0)


def _begin(connection: Connection) -> None:
    try:
        connection.send("begun")
    except OSError:  # the job was ended while it waited
        os._exit(1)


def _end_with(connection: Connection) -> None:
    connection.poll(None)  # nothing more is sent, so this waits for the other end to close
    os._exit(1)


def _reap(options: int) -> None:
    """Collect the finished forks, so that their CPU time counts as the run's."""
    with contextlib.suppress(ChildProcessError):
        while os.waitpid(-1, options)[0]:
            pass
