"""A worker process: it reads requests from the service, one to a line, and answers each."""

import json
import os
import queue
import sys
import threading
import traceback
from typing import IO, Any

from calib_core._messages import StudyError


def _listen(lines: IO[bytes], requests: "queue.SimpleQueue[bytes]") -> None:
    for line in lines:
        requests.put(line)
    os._exit(0)  # the service has gone, however it ended


def main() -> None:
    # The pipes move to descriptors of their own, so that a plugin which prints or reads cannot disturb them.
    lines, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    sys.stdout = sys.stderr  # which takes any letter, whatever the code page

    def send(**message: Any) -> None:
        try:
            replies.write(json.dumps(message, allow_nan=False).encode() + b"\n")
            replies.flush()
        except OSError:
            os._exit(0)

    from calib_core._server.tasks import Tasks

    tasks = Tasks(lambda stage, done, total: send(stage=stage, done=int(done), total=int(total)))
    requests: queue.SimpleQueue[bytes] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(lines, requests), daemon=True).start()
    send(ready=True)
    while True:
        try:
            send(answer=tasks.perform(json.loads(requests.get())))
        except StudyError as error:
            send(reason="input", problems=error.problems)
        except MemoryError:
            send(reason="memory_limit", problems=["The computer has too little memory for this study."])
        except Exception as error:
            traceback.print_exc()
            cause = f"Calib failed with {type(error).__name__}: {error}. The service's terminal has more."
            send(reason="crash", problems=[cause])


if __name__ == "__main__":
    main()
