"""The Slurm launcher against stand-ins for Slurm's commands; long_slurm.py has the real ones."""

import os
import re
from unittest import mock

import jobs
from harness import BIN, MPI_SETTINGS, ROOT, ServiceTest, main, until
from wire import MockPool

CONFIG = "[slurm]\npoll_seconds = 0.1\nmax_failures = 3\nmax_pools = 2\n"


class LaunchTest(ServiceTest):
    def setUp(self):
        super().setUp()
        self.enterContext(mock.patch.dict(os.environ, PATH=f"{self.path}:{os.environ['PATH']}"))
        (self.path / "queue").touch()
        (self.path / "calls").touch()
        self.command("squeue", "cat queue")
        self.command("scancel", 'sed -i "/^$2 /d" queue')

    def command(self, name, body):
        (self.path / name).write_text(f"#!/bin/sh\ncd {self.path}\n{body}\n")
        (self.path / name).chmod(0o755)

    def calls(self):
        return (self.path / "calls").read_text().splitlines()

    def test_failures_back_off_stop_and_say_why_until_a_resume(self):
        self.command("sbatch", "echo >>calls; echo 'sbatch: error: Invalid account' >&2; exit 1")
        server = self.server(CONFIG)
        job = server.submit(jobs.gradient())
        status = server.await_status(job, lambda status: status["blocked"])
        self.assertRegex(status["reason"], "gave up .* 3 failures.*Invalid account")
        self.assertIn("Invalid account", server.logs(job))
        self.assertIn("Invalid account", server.ctl("pools").stdout)
        self.assertEqual(len(self.calls()), 3)
        server.ctl("resume", job)
        until(lambda: len(self.calls()) == 6, "three more attempts")

    def test_allocations_keep_to_the_limit_across_a_restart_and_are_withdrawn(self):
        self.command("sbatch", 'echo "$*" >>calls; echo "$$ PENDING Priority" >>queue; echo "$$;a"')
        server = self.server(CONFIG)
        job = server.submit(jobs.gradient(), "name=unmistakable")
        for _ in range(2):
            server.await_status(job, lambda s: s["reason"].count("is pending (Priority)") == 2)
            server.kill()
            server.start()
        server.ctl("cancel", job)
        until(lambda: not (self.path / "queue").read_text(), "the allocations to be cancelled")
        self.assertEqual(len(self.calls()), 2)
        self.assertNotIn("unmistakable", str(self.calls()))
        script = (ROOT / "deploy/slurm/automatic-pool.sbatch").read_text()
        self.assertEqual((server.state / "automatic-pool.sbatch").read_text(), script)

    def test_an_older_pool_does_not_stand_in_for_one_that_can_do_the_job(self):
        self.command("sbatch", 'echo >>calls; echo "$$ PENDING Priority" >>queue; echo $$')
        server = self.server(CONFIG)
        older = MockPool(server.worker_access, "veteran", ranks=100)
        older.call("Heartbeat", pool=older.info)
        job = server.submit(jobs.invert())
        self.assertFalse(older.call("Acquire", pool=older.info).HasField("lease"))
        wanted = "veteran is of an older release.*Slurm job .* is pending"
        status = server.await_status(job, lambda status: re.search(wanted, status["reason"]))
        self.assertFalse(status["blocked"])

    def test_a_pool_that_dies_before_it_connects_shows_its_output(self):
        self.command("sbatch", "echo 'mpirun: not found' >state-1/pools/slurm-$$.log; echo $$")
        server = self.server(CONFIG)
        status = server.await_status(server.submit(jobs.gradient()), lambda s: s["blocked"])
        self.assertIn("ended before its pool connected: mpirun: not found", status["reason"])

    def test_a_pool_that_is_stopped_between_two_batches_shows_its_output(self):
        self.command("sbatch", "exit 1")
        (self.path / "queue").write_text("77 RUNNING None\n")
        server = self.server(CONFIG)
        (server.state / "pools/slurm-77.log").write_text("rank 1 exited on signal 9\n")
        job = server.submit(jobs.gradient())
        server.await_status(job, lambda status: "Slurm job 77 is RUNNING" in status["reason"])
        pool = MockPool(server.worker_access, "bereft")
        pool.info.allocation = "77"
        pool.report(pool.acquire(), outputs=[])
        pool.leave(signalled=True)
        self.assertIn("Pool bereft was stopped by a signal", server.logs(job))
        (self.path / "queue").write_text("")
        until(lambda: "rank 1 exited on signal 9" in server.logs(job), "the pool's output")

    def test_nothing_is_asked_for_work_that_could_never_fit(self):
        self.command("sbatch", "echo >>calls; exit 1")
        server = self.server(CONFIG + "memory_gb = 1e-5")
        status = server.await_status(server.submit(jobs.gradient()), lambda s: s["blocked"])
        self.assertIn("Slurm pools have 10 kB on a node", status["reason"])
        server.stop()
        self.assertEqual(self.calls(), [])

    def test_the_pbs_template_starts_a_pool(self):
        server = self.server()
        (self.path / "nodes").write_text("localhost\nlocalhost\n")
        variables = {
            "PATH": f"{BIN}:{os.environ['PATH']}",
            "PBS_O_WORKDIR": str(self.path),
            "PBS_NODEFILE": str(self.path / "nodes"),
            "ACCESS": str(server.worker_access),
        }
        self.box.start("bash", ROOT / "deploy/pbs/pool.pbs", environment=MPI_SETTINGS | variables)
        (pool,) = until(server.pools, "the pool")
        self.assertEqual(pool["ranks"], 2)
        self.assertAlmostEqual(pool["seconds_left"], 3500, delta=100)


if __name__ == "__main__":
    main()
