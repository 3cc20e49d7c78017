"""Keep one object in a second process and call its methods there.

Threads do not serve for this: the work is many small NumPy steps, which hold Python's lock.
"""

import os
import pickle
import subprocess
import sys
from collections.abc import Callable
from typing import Any

from rollplan.planning.threads import single_threaded_blas
from rollplan.solver.isolated import start_module


class Remote:
    """Runs in this process until `start` is called, with the same results."""

    def __init__(self) -> None:
        self._held: Any = None
        self._process: subprocess.Popen[bytes] | None = None

    def start(self) -> None:
        self._process = start_module(__name__, stdout=subprocess.PIPE)

    def close(self) -> None:
        if self._process:
            self._process.kill()
            self._process.communicate()

    def hold(self, create: Callable[..., Any], *arguments: Any) -> None:
        """Make `create(*arguments)` the object that is called."""
        if self._process:
            self._send(create, arguments)()
        else:
            self._held = create(*arguments)

    def call(self, method: str, *arguments: Any) -> Callable[[], Any]:
        """Begin a call, and return the function that waits for its result."""
        if self._process:
            return self._send(method, arguments)
        return lambda: getattr(self._held, method)(*arguments)

    def _send(
        self, target: str | Callable[..., Any], arguments: tuple[Any, ...]
    ) -> Callable[[], Any]:
        assert self._process and self._process.stdin and self._process.stdout
        pickle.dump((target, arguments), self._process.stdin, pickle.HIGHEST_PROTOCOL)
        self._process.stdin.flush()
        answers = self._process.stdout

        def result() -> Any:
            answer = pickle.load(answers)
            if isinstance(answer, Exception):
                raise answer
            return answer

        return result


def _serve() -> None:

    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # a solver's stray prints must not reach the pipe
    held = answer = None
    with single_threaded_blas():
        while True:
            try:
                target, arguments = pickle.load(sys.stdin.buffer)
            except EOFError:  # the parent has ended
                return
            try:
                if isinstance(target, str):
                    answer = getattr(held, target)(*arguments)
                else:
                    held, answer = target(*arguments), None
            except Exception as failure:
                answer = failure
            pickle.dump(answer, answers, pickle.HIGHEST_PROTOCOL)
            answers.flush()


if __name__ == "__main__":
    _serve()
