"""Shots that do not end, and slow ones that must be left alone."""

import signal
import threading

import jobs
from harness import PATIENCE, ServiceTest, cpu_seconds, main, send, until
from wire import MockPool

# A second of CPU time for a first shot, whatever was planned.
IMPATIENT = "[scheduler]\noverrun_factor = 0\noverrun_seconds = 0.2\n"
# The misfit's loop never asks whether it should stop.
CAUGHT = ("stage.misfit.type=kr", "stage.misfit.iterations=1000000")


class OverrunTest(ServiceTest):
    def assert_fails_by_name(self, server, job):
        reason = server.ctl("wait", job, status=1).stderr
        self.assertRegex(reason, r"Shot 10\d \(gather \d of 6\) was stopped after 1 s of CPU time")

    def test_a_long_solve_is_stopped_and_its_pool_lives_on(self):
        server = self.server(IMPATIENT)
        pool = server.pool(ranks=2)
        self.assert_fails_by_name(server, server.submit(jobs.simulate(), *jobs.ENDLESS))
        out = server.finish(server.submit(jobs.gradient()))
        self.assert_same_results(out, jobs.reference(jobs.gradient()))
        self.assertIsNone(pool.poll())

    def test_a_loop_that_never_asks_ends_its_job_and_its_pool_on_any_rank(self):
        server = self.server(IMPATIENT + "batch_seconds = 0")
        lone = jobs.folder() / "lone.csv"
        jobs.write_geometry(lone, shots=1)
        shot = jobs.reference(jobs.simulate(), f"survey.geometry={lone}") / "shots.sgy"
        for ranks in (1, 2):  # The last rank takes the first shot.
            job = server.submit(jobs.gradient(), f"data.observed={shot}", *CAUGHT)
            pool = server.pool(ranks=ranks)
            self.assertIn(
                "Shot 101 (gather 1 of 1) was stopped", server.ctl("wait", job, status=1).stderr
            )
            self.assertNotEqual(pool.wait(PATIENCE), 0)
            self.assertIn(f"Rank {ranks - 1} is caught in a shot", self.box.output(pool))

    def test_fwid_replaces_its_own_pool_and_other_jobs_go_on(self):
        server = self.server(IMPATIENT + "[local]\nranks = 1")
        caught, sound = server.submit(jobs.compare(), *CAUGHT), server.submit(jobs.gradient())
        self.assert_fails_by_name(server, caught)
        self.assert_same_results(server.finish(sound), jobs.reference(jobs.gradient()))

    def test_time_in_which_a_pool_is_suspended_does_not_count(self):
        server = self.server("[scheduler]\noverrun_factor = 0\noverrun_seconds = 1")
        job = server.submit(jobs.simulate(), *jobs.ENDLESS)
        pool = server.pool()
        server.await_status(job, lambda status: status["pools"] == 1)
        threading.Event().wait(0.5)
        send(pool, signal.SIGSTOP)
        threading.Event().wait(5.5)
        send(pool, signal.SIGCONT)
        threading.Event().wait(0.5)
        # The shot's limit is 5 s of CPU time, which a late test may have let the pool use.
        self.assertTrue(server.status(job)["state"] == "running" or cpu_seconds(pool) >= 5)

    def test_resuming_allows_ten_times_as_long(self):
        server = self.server(IMPATIENT)
        job = server.submit(jobs.simulate(), *jobs.ENDLESS)
        pool = server.pool()
        self.assert_fails_by_name(server, job)
        pool.terminate()
        pool.wait()
        server.stop()
        server.start()
        server.ctl("resume", job)
        self.assertAlmostEqual(MockPool(server.worker_access).acquire().shot_limit_seconds, 10)

    def test_status_stops_promising_a_time_and_names_the_shot(self):
        server = self.server("[scheduler]\nbatch_seconds = 0\noverrun_seconds = 1")
        job = server.submit(jobs.gradient())
        pool = MockPool(server.worker_access, "sluggish")
        pool.report(pool.acquire())
        self.assertIsNotNone(server.status(job)["seconds_left"])
        pool.acquire()
        until(lambda: server.status(job)["seconds_left"] is None, "the estimate to go")
        self.assertRegex(server.status(job)["reason"], "Shot 102 .* far longer .* pool sluggish")


if __name__ == "__main__":
    main()
