"""The real `perctrigger run`, with its output in files and every process of it in view."""

import json
import signal
import subprocess
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

from tests.jack_rig import wait_for
from tests.support import COMMAND


class Daemon:
    def __init__(self, *arguments, command=(*COMMAND, "run"), **options):
        if "--midi-api" not in arguments and Path("/dev/snd/seq").exists():
            arguments += "--midi-api", "jack"  # ALSA would be found first
        self._folder = tempfile.TemporaryDirectory()
        self._out, self._err = (Path(self._folder.name) / name for name in ("out", "err"))
        with self._out.open("wb") as out, self._err.open("wb") as err:
            options = {"stdout": out, "stderr": err, "start_new_session": True} | options
            self.process = subprocess.Popen([*command, *map(str, arguments)], **options)
        self._seen = set()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for process in self.family():
            with suppress(psutil.Error):
                process.kill()
        self.process.wait()
        self._folder.cleanup()

    def told(self):
        return self._err.read_text()

    def hits(self):
        return [json.loads(line) for line in self._out.read_text().split("\n")[:-1]]

    def wait_until_told(self, text, times=1):
        def is_told():
            running = self.process.poll() is None
            assert running or self.told().count(text) >= times, self.told()
            return self.told().count(text) >= times

        wait_for(is_told, explain=self.told)
        self.family()

    def wait_until_playing(self, times=1):
        self.wait_until_told("listening to", times)

    def family(self):
        """Those that still run, of the daemon and every child seen so far."""
        if self.process.poll() is None:
            with suppress(psutil.Error):
                parent = psutil.Process(self.process.pid)
                self._seen |= {parent, *parent.children(recursive=True)}
        return [process for process in self._seen if _runs(process)]

    def child(self, job="play_audio"):
        (found,) = (process for process in self.family() if job in process.cmdline())
        return found

    def stop(self, how=signal.SIGTERM):
        """End it as a user would, and check that it leaves cleanly."""
        self.family()
        self.process.send_signal(how)
        assert self.process.wait(30) == 0, self.told()
        assert "Traceback" not in self.told()
        assert not self.family()


def _runs(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.Error:
        return False
