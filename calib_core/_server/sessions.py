"""What-if sessions: for a run that somebody is exploring, a worker that holds its curves."""

import queue
import threading
import time
from concurrent.futures import Future, wait
from typing import Any

from calib_core._server.jobs import Job, JobFailed, Refused, Stage
from calib_core._server.process import Abandoned, Worker, study_request
from calib_core._server.settings import Limits
from calib_core._server.store import Store

_MOST = 3  # sessions; one more ends the one that was used longest ago
_IN_USE = 5.0  # seconds since its last request, within which a session is not ended for another
_IDLE = 2 * 3600  # seconds: longer than a meeting's pause
_PAUSE, _PATIENCE = 0.3, 2.0  # seconds that a request waits for the session, and for its turn there


class _Session:
    def __init__(self, preparation: dict[str, Any], limits: Limits) -> None:
        self.worker, self.used = Worker(limits), time.monotonic()
        self.ready, self.closed = threading.Event(), False
        self.failure: JobFailed | None = None
        self.questions: queue.SimpleQueue[tuple[dict[str, float], Future[Any]] | None] = queue.SimpleQueue()
        self.thread = threading.Thread(target=self._serve, args=(preparation,), daemon=True)
        self.thread.start()

    def _serve(self, preparation: dict[str, Any]) -> None:
        try:
            self.worker.ask(preparation, lambda: not self.closed)
            self.ready.set()
            while self.worker.alive and (question := self.questions.get(timeout=_IDLE)):
                self._answer(*question)
        except JobFailed as error:
            self.failure = error
        except (Abandoned, queue.Empty):
            pass
        finally:
            self.closed = True
            self.worker.stop()
            self.ready.set()

    def _answer(self, factors: dict[str, float], answer: "Future[Any]") -> None:
        if self.worker.alive and answer.set_running_or_notify_cancel():
            try:
                request = {"task": "estimate", "factors": factors}
                answer.set_result(self.worker.ask(request, lambda: not self.closed))
            except (JobFailed, Abandoned) as error:
                answer.set_exception(error)

    def close(self) -> None:
        self.closed = True
        self.questions.put(None)
        self.thread.join()


class Sessions:
    def __init__(self, store: Store, limits: Limits) -> None:
        self._store, self._limits = store, limits
        self._open: dict[str, _Session] = {}
        self._lock = threading.Lock()

    def _session(self, job: Job) -> _Session | None:
        with self._lock:
            session = self._open.get(job.id)
            if session is None or (session.closed and session.failure is None):
                self._open.pop(job.id, None)
                if len(self._open) >= _MOST:
                    oldest = min(self._open, key=lambda key: self._open[key].used)
                    if time.monotonic() < self._open[oldest].used + _IN_USE:
                        return None
                    self._open.pop(oldest).close()
                preparation = study_request("prepare", job, self._store.folder(job.id))
                session = self._open[job.id] = _Session(preparation, self._limits)
            session.used = time.monotonic()
            return session

    def estimate(self, job: Job, factors: dict[str, float]) -> dict[str, Any] | list[Stage]:
        """The estimate; or, while the session is not ready to give it, how far it has come."""
        session, answer = self._session(job), Future[Any]()
        if session is None:
            time.sleep(_PAUSE)
            return [Stage(stage="Waiting for others who explore other runs", done=0, total=0)]
        try:
            if session.ready.wait(_PAUSE) and not session.closed:
                session.questions.put((factors, answer))
                # One that waits behind others is withdrawn. One that has begun ends within the limits.
                if wait([answer], _PATIENCE).done or not answer.cancel():
                    return answer.result()
            elif session.failure is not None:
                self.end(job.id)
                raise session.failure
        except JobFailed as error:
            raise Refused(422, *error.failure.problems) from None
        except Abandoned:
            pass
        return list(session.worker.stages.values())

    def end(self, job: str) -> None:
        with self._lock:
            if session := self._open.pop(job, None):
                session.close()

    def stop(self) -> None:
        for job in list(self._open):
            self.end(job)
