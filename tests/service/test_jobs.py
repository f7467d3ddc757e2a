"""Jobs on a running server: submitting, steering, fetching and scheduling."""

import json
import shutil
import threading

import h5py
import jobs
import numpy as np
from harness import BIN, ServiceTest, fwictl, main, until
from wire import MockPool, Wire


def model(out):
    with h5py.File(out / "model.h5") as file:
        return file["vp"][...]


class LifeTest(ServiceTest):
    def test_a_job_says_why_it_waits_and_runs_when_a_pool_fits(self):
        server = self.server()
        job = server.submit(jobs.gradient())
        self.assertEqual(job, "1")
        status = server.status(job)
        self.assertEqual((status["state"], status["reason"]), ("queued", "no pool is connected"))
        server.pool("--memory-gb", 1e-5, "--name", "small")
        server.await_status(
            job, lambda status: "largest node of any pool has 10 kB" in status["reason"]
        )
        server.pool("--name", "large", ranks=2)
        self.assert_same_results(server.finish("last"), jobs.reference(jobs.gradient()))
        large, small = server.pools()
        self.assertEqual(
            (large["ranks"], large["threads"], large["shots_done"]), (2, 1, jobs.SHOTS)
        )
        self.assertTrue(large["instruction_set"] and large["shots_per_minute"] > 0)
        self.assertEqual(small["shots_done"], 0)
        self.assertRegex(server.ctl("pools").stdout, r"large +idle +2 +1 ")
        self.assertRegex(server.ctl("status").stdout, r"1 +gradient +admin +gradient +done")

    def test_pause_and_cancel_free_the_ranks_in_the_middle_of_a_shot(self):
        server = self.server()
        server.pool(ranks=2)
        endless = server.submit(jobs.simulate(), *jobs.ENDLESS)
        for command, state in (("pause", "paused"), ("cancel", "cancelled")):
            server.ctl("resume", endless)
            server.await_status(endless, lambda status: status["pools"] == 1)
            quick = server.submit(jobs.gradient())
            self.assertIn("busy with other jobs", server.status(quick)["reason"])
            self.assertIn("fwictl cancel", server.ctl("rm", endless, status=2).stderr)
            server.ctl(command, endless)
            server.finish(quick)
            self.assertEqual(server.status(endless)["state"], state)
        self.assertIn("cancelled by admin", server.ctl("wait", endless, status=1).stderr)

    def test_rm_gives_the_disk_back(self):
        server = self.server("[local]\nranks = 1")
        first, second = server.submit(jobs.invert()), server.submit(jobs.gradient())
        server.finish(first)
        server.finish(second)
        server.ctl("rm", first)
        self.assertEqual(len(list((server.state / "uploads").iterdir())), 2)
        server.ctl("rm", second)
        self.assertEqual(
            [*(server.state / "uploads").iterdir(), *(server.state / "jobs").iterdir()], []
        )
        self.assertIn("no job 1", server.ctl("status", first, status=2).stderr)
        self.assertEqual(server.submit(jobs.gradient()), "3")

    def test_a_repeated_submit_makes_one_job(self):
        server = self.server()
        command = ["submit", jobs.gradient(), "--request-id", "tuesday"]
        ids = []
        racers = [
            threading.Thread(target=lambda: ids.append(server.ctl(*command).stdout))
            for _ in range(4)
        ]
        for racer in racers:
            racer.start()
        for racer in racers:
            racer.join()
        server.kill()
        server.start()
        self.assertEqual([*ids, server.ctl(*command).stdout], ["1\n"] * 5)
        self.assertIn("belongs to job 1", server.ctl(*command, "--set", "seed=2", status=2).stderr)
        self.assertEqual(len(json.loads(server.ctl("status", "--json").stdout)), 1)

    def test_a_job_that_fails_says_why_and_leaves_the_others_alone(self):
        server = self.server("[local]\nranks = 1")
        muted = server.submit(jobs.gradient(), "stage.front_mute={velocity=1e9,time=50}")
        sound = server.submit(jobs.gradient())
        self.assertIn("no data", server.ctl("wait", muted, status=1).stderr)
        self.assertIn("no data", server.logs(muted))
        server.finish(sound)

    def test_watch_and_wait_survive_a_restart(self):
        server = self.server()
        job = server.submit(jobs.gradient())
        followers = [
            self.box.start(BIN / "fwictl", *words, job, "--access", server.access)
            for words in (["status", "--watch"], ["logs", "--follow"], ["wait"])
        ]
        for follower in followers:
            until(lambda f=follower: self.box.output(f), "a first view")
        server.kill()
        server.start()
        server.pool()
        for follower in followers:
            self.assertEqual(follower.wait(), 0)
            self.assertIn("done", self.box.output(follower))

    def test_a_pool_leaves_when_idle_or_out_of_time(self):
        server = self.server()
        idle = server.pool("--idle-exit", 0.5)
        self.assertEqual(idle.wait(), 0)
        job = server.submit(jobs.simulate(), *jobs.ENDLESS)
        # On a busy machine, a short allocation ends before the pool has taken a batch.
        for time_left in ("0:02", "0:10", "1:00", "5:00"):
            self.assertEqual(server.pool("--time-left", time_left).wait(), 0)
            if server.status(job)["state"] != "queued":
                break
        self.assertEqual(server.pools(), [])
        self.assertEqual(server.status(job)["state"], "running")
        self.assertNotIn("goes back to the queue", server.logs(job))


class FetchTest(ServiceTest):
    def test_a_slow_client_gets_every_file_of_a_job_that_runs_on(self):
        server = self.server("storage.models = 5000\n[local]\nranks = 1")
        job = server.submit(jobs.invert(), *jobs.longer(2000))
        server.await_status(job, lambda status: status["iteration"] > 1)
        wire = Wire(server.access)
        listed = wire.call("ListResults", id=job)
        server.await_status(job, lambda status: status["iteration"] > listed.job.iteration + 2)
        self.assertIn("preview.h5", [file.name for file in listed.files])
        for file in listed.files:
            data = file.content or wire.call("ReadResult", id=job, handle=file.handle).data
            self.assertEqual(len(data), file.size, file.name)

    def test_any_kept_iteration_in_any_format(self):
        server = self.server("storage.models = 4\n[local]\nranks = 1")
        job = server.submit(jobs.invert())
        final = model(server.finish(job))
        out = self.path / "out"
        for form in ("npy", "raw", "rsf", "segy"):
            server.ctl("fetch", job, "-o", out, "--format", form)
        np.testing.assert_array_equal(np.load(out / "model.npy"), final)
        np.testing.assert_array_equal(np.fromfile(out / "model.f32", "<f4"), final.ravel())
        for name in ("model.rsf", "model.sgy"):
            fwictl("convert", out / name, self.path / f"{name}.npy", "--model")
            np.testing.assert_array_equal(np.load(self.path / f"{name}.npy"), final)
        server.ctl("fetch", job, "-o", out, "--iteration", 0)
        self.assertTrue((model(out) == 2000).all())
        self.assertEqual(json.loads((out / "summary.json").read_text())["iteration"], 0)
        refusal = server.ctl("fetch", job, "-o", out, "--iteration", 99, status=2)
        self.assertRegex(refusal.stderr, r"It has 0(\D+\d){2}\D+7\.")
        self.assertEqual(len(list((server.state / "jobs/1/models").iterdir())), 4)
        self.assertEqual(list((server.state / "jobs/1/checkpoints").iterdir()), [])

    def test_other_files_are_not_replaced_and_a_failed_fetch_changes_nothing(self):
        server = self.server("[local]\nranks = 1")
        inversion, gradient = server.submit(jobs.invert()), server.submit(jobs.gradient())
        server.finish(inversion)
        out = server.finish(gradient)
        before = {path: path.read_bytes() for path in out.iterdir()}
        self.assertIn("another job's", server.ctl("fetch", inversion, "-o", out, status=2).stderr)
        backup = shutil.copytree(server.state / "jobs/1/models", self.path / "backup")
        for path in (server.state / "jobs/1/models").iterdir():
            path.write_bytes(path.read_bytes()[:-1])
        refusal = server.ctl("fetch", inversion, "-o", out, "--overwrite", status=1)
        self.assertIn("checksum", refusal.stderr)
        self.assertEqual(
            {path: path.read_bytes() for path in out.iterdir() if path.is_file()}, before
        )
        shutil.copytree(backup, server.state / "jobs/1/models", dirs_exist_ok=True)
        server.ctl("fetch", inversion, "-o", out, "--overwrite")
        self.assertFalse((out / "gradient.h5").exists())

    def test_large_gathers_cross_in_chunks_both_ways(self):
        jobs.write_geometry(self.path / "dense.csv", shots=3, receivers=4000)
        dense = (f"survey.geometry={self.path / 'dense.csv'}", "survey.dt=0.0005")
        server = self.server("scheduler.transfer_gb = 0\n[local]\nranks = 2")
        shots = server.finish(server.submit(jobs.simulate(), *dense)) / "shots.sgy"
        self.assertEqual(shots.stat().st_size, 3600 + 12000 * (240 + 4 * 1501))
        pair = (f"data.observed={shots}", f"data.synthetic={shots}")
        out = server.finish(server.submit(jobs.compare(), *pair))
        self.assertEqual(json.loads((out / "summary.json").read_text())["misfit"], 0)


class OrderTest(ServiceTest):
    def test_priority_then_age_among_one_users_jobs(self):
        server = self.server()
        ids = [server.submit(jobs.gradient(), f"priority={priority}") for priority in (0, 5, 0, 9)]
        pool = MockPool(server.worker_access)
        served = []
        for _ in ids:
            lease = pool.acquire()
            served.append(lease.job)
            self.assertEqual((len(lease.shots), pool.report(lease)), (jobs.SHOTS, "OK"))
        self.assertEqual(served, ["4", "2", "1", "3"])

    def test_a_second_user_does_not_queue_behind_the_first(self):
        server = self.server()
        alice, bob = server.client("alice"), server.client("bob")
        for _ in range(3):
            alice.submit(jobs.gradient(), "priority=100")
        late = bob.submit(jobs.gradient())
        pool = MockPool(server.worker_access)
        pool.report(pool.acquire())
        self.assertEqual(pool.acquire().job, late)

    def test_more_jobs_than_places_all_finish(self):
        server = self.server("scheduler.active_jobs = 1\n[local]\npools = 2\nranks = 1")
        ids = [server.client(name).submit(jobs.invert()) for name in ("alice", "bob", "carol")]
        for job in ids:
            self.assert_same_results(server.finish(job), jobs.reference(jobs.invert()))


if __name__ == "__main__":
    main()
