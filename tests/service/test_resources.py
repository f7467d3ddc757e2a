"""What fwid and a pool hold of large models and reports, and who is kept waiting for it."""

import os
import re
import threading
from pathlib import Path

import jobs
import numpy as np
from harness import ServiceTest, family, fwictl, main, settings, until
from wire import MockPool, cells_of, encode_report, made_up_outputs

SIDE = 500
# The shots reach only a corner of it.
WIDE = ("model.vp=2000", f"model.shape=[{SIDE},{SIDE}]")
CHUNK = 2 << 20


def shared_arrays(pid):
    """The sizes of a rank's arrays in shared memory, by the numbers of their files."""
    maps = Path(f"/proc/{pid}/maps").read_text()
    found = re.findall(r"^(\w+)-(\w+) .* (\d+) +/memfd:fwi-array", maps, re.MULTILINE)
    return {file: int(end, 16) - int(first, 16) for first, end, file in found}


class PoolMemoryTest(ServiceTest):
    def test_the_ranks_of_a_node_hold_one_copy_of_the_latest_model(self):
        server = self.server()
        pool = server.pool(ranks=3)
        server.finish(server.submit(jobs.gradient()))
        out = server.finish(server.submit(jobs.gradient(), *WIDE))
        self.assert_same_results(out, jobs.reference(jobs.gradient(), *WIDE))
        held = [shared_arrays(rank) for rank in family(pool)[1:]]
        self.assertEqual(held, [held[0]] * 3)
        self.assertAlmostEqual(sum(held[0].values()), 4 * SIDE**2, delta=os.sysconf("SC_PAGESIZE"))

    def test_ranks_that_cannot_share_say_so_and_give_the_same_bytes(self):
        server = self.server()
        pool = server.pool(ranks=2, prefix=["prlimit", f"--fsize={1 << 40}"])
        out = server.finish(server.submit(jobs.invert()))
        self.assert_same_results(out, jobs.reference(jobs.invert()))
        self.assertIn("each holds a copy of the model", self.box.output(pool))


class TransferTest(ServiceTest):
    def test_a_large_report_counts_only_whole_and_holds_up_no_other_job(self):
        geometry = self.path / "dense.csv"
        jobs.write_geometry(geometry, shots=1, receivers=4500)
        dense = jobs.reference(jobs.simulate(), f"survey.geometry={geometry}") / "shots.sgy"
        self.assertGreater(4 * 4500 * jobs.SAMPLES, CHUNK)

        server = self.server("scheduler = { transfer_gb = 0.001, spool_gb = 0.001 }")
        wide = server.submit(jobs.gradient(), *WIDE)
        slow = MockPool(server.worker_access)
        lease = slow.acquire()
        data = encode_report(made_up_outputs(lease.shots), cells_of(lease))
        report = {"lease": lease.id, "last": True, "size": len(data)}
        for _ in range(2):  # A call may be repeated.
            self.assertEqual(slow.call("Report", data=data[:CHUNK], **report).received, CHUNK)

        other = server.submit(jobs.gradient(), f"data.observed={dense}")
        reader = MockPool(server.worker_access)
        while (theirs := reader.acquire()).job != other:
            pass
        self.assertGreater(reader.call("ReadShot", lease=theirs.id, shot=0).size, CHUNK)
        self.assertEqual(reader.report(theirs), "OK")
        self.assertEqual(server.status(wide)["shots_done"], 0)

        slow.call("Report", offset=CHUNK, data=data[CHUNK:], **report)
        server.finish(wide)
        self.assertEqual(list(server.state.glob("spool*")), [])

    def test_a_lease_has_only_the_anchors_of_its_shots(self):
        server = self.server("scheduler.batch_seconds = 0")
        job = server.submit(
            jobs.invert(),
            "source.match_amplitude=false",
            "stage.preconditioner=none",
            "stage.shots_per_batch=0",
        )
        pool = MockPool(server.worker_access)
        while not (lease := pool.acquire()).evaluation.anchors:
            outputs = made_up_outputs(lease.shots)
            for output in outputs:
                output["anchor"] = [output["shot"]] * (2 + output["shot"])
            data = encode_report(outputs, cells_of(lease), seconds=1)
            pool.call("Report", lease=lease.id, last=True, size=len(data), data=data)
        pool.report(lease)
        lease = pool.acquire()
        self.assertEqual((lease.job, list(lease.shots)), (job, [1]))
        ranges = {shot: (at.first, at.count) for shot, at in lease.evaluation.anchors.items()}
        self.assertEqual(ranges, {1: (0, 3)})
        array = next(array for array in lease.arrays if array.name == "anchors")
        values = pool.call("ReadArray", lease=lease.id, sha256=array.sha256).data
        self.assertEqual((array.values, list(np.frombuffer(values, "<f4"))), (3, [1, 1, 1]))


class ServerMemoryTest(ServiceTest):
    def test_a_job_that_can_never_fit_says_so_holds_up_nobody_and_runs_with_more(self):
        server = self.server("memory_gb = 0.1\nstep_threads = 2")
        server.pool()
        vast = ("model.vp=2000", "model.shape=[4000,4000]", "solver.aperture=200")
        answer = server.ctl("submit", jobs.gradient(), *settings(*vast))
        self.assertRegex(answer.stderr, r"needs \d+ MB of fwid's memory.*Raise `memory_gb`")
        job = answer.stdout.strip()
        server.finish(server.submit(jobs.gradient()))
        self.assertEqual(
            [server.status(job)[key] for key in ("state", "blocked")], ["queued", True]
        )
        server.stop()
        server.config.write_text("memory_gb = 1")
        server.start()
        server.ctl("wait", job)

    def test_jobs_that_fit_only_one_at_a_time_take_turns(self):
        report = fwictl("check", jobs.invert()).stdout
        needed = float(re.search(r"^fwid +([\d.]+) GB", report, re.MULTILINE)[1])
        server = self.server(f"memory_gb = {1.5 * needed}")
        # The waiter cannot run the first job, so it gets no copy of a batch that is late.
        first = server.submit(jobs.gradient(), "solver.order=8")
        second = server.submit(jobs.gradient())
        holder = MockPool(server.worker_access, ranks=jobs.SHOTS)
        holder.info.capabilities.append("8th order")
        lease = holder.acquire()
        self.assertEqual(lease.job, first)
        waiter = threading.Thread(target=MockPool(server.worker_access).acquire)
        waiter.start()
        until(lambda: "of fwid's memory; other jobs" in server.status(second)["reason"], "a reason")
        holder.report(lease)
        waiter.join()
        server.await_status(second, lambda status: status["pools"] == 1)


class CapabilityTest(ServiceTest):
    def test_an_older_pool_gets_only_what_it_can_do_and_status_says_why(self):
        server = self.server()
        inversion = server.submit(jobs.invert())
        plain = server.submit(jobs.gradient())
        older = MockPool(server.worker_access, "veteran")
        lease = older.acquire()
        self.assertEqual(lease.job, plain)
        older.report(lease)
        why = "pool veteran is of an older release, which lacks .*gain matching"
        status = until(lambda: (now := server.status(inversion))["blocked"] and now, "a reason")
        self.assertRegex(status["reason"], why)
        self.assertRegex(server.ctl("pools").stdout, why)
        server.pool()
        self.assert_same_results(server.finish(inversion), jobs.reference(jobs.invert()))


if __name__ == "__main__":
    main()
