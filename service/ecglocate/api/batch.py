"""Takes a batch: its recordings are read one by one, and each is queued at once for the workers.

Each recording counts as a request against the rate limit, and as a job against the queue. At the first that
finds no room, it and the rest are refused unread, and the caller still learns of the jobs before it.
"""

import asyncio
import hashlib
import json
from contextlib import suppress
from functools import partial

from redis.exceptions import RedisError

from ecglocate.api import limits
from ecglocate.api.problems import RefusedError, as_refusal
from ecglocate.api.readers import work
from ecglocate.api.readers.connection import Reader, Upload
from ecglocate.api.readers.messages import Work
from ecglocate.api.readers.pool import ReaderPool
from ecglocate.api.schemas import Batch, BatchJob, BatchRefusal, InvertUpload
from ecglocate.api.state import Service
from ecglocate.errors import EcglocateError
from ecglocate.jobs.store import Submission, UnknownJobError, once_key


class _BatchReader:
    """This reader holds the batch's files, and is replaced when a recording has cost it its life."""

    def __init__(self, pool: ReaderPool, upload: Upload) -> None:
        self._pool, self._upload = pool, upload
        self._reader: Reader | None = None
        self.loss_count = 0

    async def open(self) -> list[tuple[str, int]]:
        """Start a reader, and return each recording's name and size."""
        self._reader = await self._pool.fork()
        (listing,) = await self._ask(work.list_batch, self._upload.byte_count, self._upload)
        return [(name, byte_count) for name, byte_count in json.loads(listing)]

    def close(self) -> None:
        if self._reader is not None:
            self._reader.end()

    async def ask(self, piece_of_work: Work, byte_count: int) -> list[bytes]:
        if self._reader is not None and not self._reader.is_sound:
            self.close()
            await self.open()
        try:
            return await self._ask(piece_of_work, byte_count, Upload(()))
        finally:
            self.loss_count += self._reader is not None and not self._reader.is_sound

    async def _ask(self, piece_of_work: Work, byte_count: int, upload: Upload) -> list[bytes]:
        assert self._reader is not None
        answer = self._reader.ask(piece_of_work, self._pool.allowance(byte_count), upload, keeps_files=True)
        return [piece async for piece in answer]


class BatchIntake:
    """An intake reads one batch into the queue. `caller` is whom the rate limit counts."""

    def __init__(
        self, service: Service, form: InvertUpload, *, owner: str, caller: str, idempotency_key: str | None
    ) -> None:
        self._service, self._form, self._upload = service, form, form.upload()
        self._owner, self._caller, self._idempotency_key = owner, caller, idempotency_key
        self._reader = _BatchReader(service.readers, self._upload)
        self._batch = Batch(jobs=[], refused=[])
        self._digest = ""

    async def run(self) -> Batch:
        """Queue what can be queued. Raises if the request as a whole is at fault, or nothing found room."""
        try:
            async with self._service.readers.batch_lane.turn():
                await self._take_all(await self._reader.open())
        except asyncio.CancelledError:
            self._reader.close()
            await self._withdraw()
            raise
        finally:
            self._reader.close()
        return self._batch

    async def _take_all(self, recordings: list[tuple[str, int]]) -> None:
        earlier_ids = await self._recall(len(recordings))
        halt: RefusedError | None = None
        refusals: list[RefusedError] = []
        # The request itself has paid for one recording.
        is_paid = True
        for index, (name, byte_count) in enumerate(recordings):
            job_id, refusal = earlier_ids[index], halt
            if not job_id and halt is None:
                try:
                    self._check_going_on(is_paid)
                    is_paid = False
                    job_id = await self._take(index, byte_count)
                except (EcglocateError, RedisError) as error:
                    refusal = as_refusal(error)
                    halt = refusal if refusal.status in (429, 503) else None
            if job_id:
                self._batch.jobs.append(BatchJob(name=name, id=job_id))
            elif refusal is not None:
                refusals.append(refusal)
                self._batch.refused.append(BatchRefusal(name=name, code=refusal.code, detail=refusal.detail))
        if not self._batch.jobs and (halt or all(one.status == 409 for one in refusals)):
            raise halt or refusals[0]

    def _check_going_on(self, is_paid: bool) -> None:
        if self._service.is_stopping:
            raise RefusedError(503, "shutting_down", "the server is stopping", {"Retry-After": "5"})
        if self._reader.loss_count >= limits.MAX_BATCH_READER_LOSSES:
            detail = (
                f"not read, since {limits.MAX_BATCH_READER_LOSSES} before it passed the limits of reading"
            )
            raise RefusedError(413, "batch_abandoned", detail)
        if not is_paid:
            self._service.access.charge(self._caller)

    async def _recall(self, count: int) -> list[str]:
        """Return, for each recording, the job that an earlier try with the same Idempotency-Key made."""
        if not self._idempotency_key:
            return [""] * count
        (files_digest,) = await self._reader.ask(work.digest_files, self._upload.byte_count)
        asked = self._form.model_dump_json(exclude={"files", "baseline_files"}, exclude_defaults=True)
        self._digest = hashlib.sha256(files_digest + asked.encode()).hexdigest()
        return await self._service.jobs.recall([self._once(index) for index in range(count)], self._digest)

    def _once(self, index: int) -> str:
        return once_key(self._owner, self._idempotency_key, index) if self._idempotency_key else ""

    async def _take(self, index: int, byte_count: int) -> str:
        form = self._form
        preparing = partial(work.prepare_entry, index, form.file_fields(), form.options())
        baseline_bytes = Upload(self._upload.baseline_files).byte_count
        name, plan_json = await self._reader.ask(preparing, byte_count + baseline_bytes)
        submission = Submission(
            plan_json,
            model=name.decode(),
            fingerprint=self._service.models[name.decode()].fingerprint,
            owner=self._owner,
            reference=form.reference,
            model_version=form.model_version,
            in_batch=True,
            once=self._once(index),
            digest=self._digest,
        )
        return (await self._service.jobs.submit(submission)).id

    async def _withdraw(self) -> None:
        """Cancel the jobs of a caller who will never learn their ids, unless a retry can find them again."""
        for job in [] if self._idempotency_key else reversed(self._batch.jobs):
            with suppress(RedisError, UnknownJobError):
                await self._service.jobs.cancel_or_erase(job.id, self._owner)
