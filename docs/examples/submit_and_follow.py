"""Submits an inversion over gRPC, follows it, and saves its model.

usage: submit_and_follow.py ACCESS.toml START.h5 SHOTS.sgy MODEL.h5

The job's keys suit the files of `fwictl example camembert`. First make the messages and the stub
from the installed .proto files, and put their folder on PYTHONPATH:

    protoc -I PREFIX/share/otfwi/proto --python_out=. --grpc_out=. \\
        --plugin=protoc-gen-grpc=/usr/bin/grpc_python_plugin PREFIX/share/otfwi/proto/fwi/v1/*.proto
"""

import hashlib
import sys
import tomllib
from pathlib import Path
from typing import Any

import grpc
from fwi.v1 import job_pb2, user_service_pb2_grpc
from fwi.v1 import user_service_pb2 as api

CHUNK_BYTES = 1 << 20


def connect(access_file: Path) -> Any:
    access = tomllib.loads(access_file.read_text())
    credentials = grpc.composite_channel_credentials(
        grpc.ssl_channel_credentials(access["certificate"].encode() or None),
        grpc.access_token_call_credentials(access["token"]),
    )
    options = [("grpc.enable_http_proxy", 0), ("grpc.max_receive_message_length", -1)]
    channel = grpc.secure_channel(access["address"], credentials, options)
    return user_service_pb2_grpc.UserServiceStub(channel)


def upload(server: Any, path: Path) -> Any:
    """Sends only what the server lacks, so it is safe to repeat."""
    with path.open("rb") as file:
        sha256 = hashlib.file_digest(file, "sha256").hexdigest()
        request = api.UploadRequest(sha256=sha256, size=path.stat().st_size)
        while (received := server.Upload(request).received) < request.size:
            request.offset = file.seek(received)
            request.data = file.read(CHUNK_BYTES)
    return api.JobInput(name=path.name, sha256=sha256)


def make_job(start: Path, shots: Path) -> Any:
    """The fields are the keys of a job file."""
    return job_pb2.Job(
        name="from-python",
        kind="invert",
        model={
            "vp": {"file": {"file": start.name}},
            "free_surface": False,
            "vp_bounds": [1700, 4200],
        },
        data={"observed": [shots.name]},
        source={"ricker": 10, "delay": 0.15},
        stage=[{"misfit": {"type": "gsot"}, "iterations": 3, "spacing": [20], "band": [2, 10]}],
    )


def follow(server: Any, job: Any) -> Any:
    """The server holds each answer until there is news. A restart of it only delays one."""
    while job.state not in ("done", "failed", "cancelled"):
        request = api.GetJobRequest(id=job.id, revision=job.revision, wait_seconds=30)
        try:
            job = server.GetJob(request, wait_for_ready=True, timeout=600)
        except grpc.RpcError as error:
            if error.code() != grpc.StatusCode.UNAVAILABLE:
                raise
        print(f"job {job.id}: {job.state}, iteration {job.iteration}", job.reason, flush=True)
    return job


def download(server: Any, job: Any, name: str, path: Path) -> None:
    results = server.ListResults(api.ListResultsRequest(id=job.id))
    result = next(file for file in results.files if file.name == name)
    with path.open("xb") as file:
        file.write(result.content)
        while file.tell() < result.size:
            request = api.ReadResultRequest(id=job.id, handle=result.handle, offset=file.tell())
            file.write(server.ReadResult(request).data)


def main() -> None:
    if len(sys.argv) != 5:
        sys.exit(__doc__)
    access, start, shots, model = map(Path, sys.argv[1:])
    server = connect(access)
    inputs = [upload(server, start), upload(server, shots)]
    job = server.Submit(api.SubmitRequest(job=make_job(start, shots), inputs=inputs))
    if follow(server, job).state != "done":
        sys.exit(1)
    download(server, job, "model.h5", model)


if __name__ == "__main__":
    main()
