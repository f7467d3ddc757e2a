"""Pools on a real Slurm."""

import json
import os
import re
import shutil
from unittest import mock

import jobs
from harness import BIN, ROOT, Server, ServiceTest, run, until
from slurm import empty_queue, main_with_slurm, queue, start_cluster


class SlurmTest(ServiceTest):
    def setUp(self) -> None:
        super().setUp()
        start_cluster(self.box)
        self.addCleanup(empty_queue)

    def slurm_server(self, keys: str) -> Server:
        config = f"[slurm]\npoll_seconds = 0.5\nidle_seconds = 2\n{keys}"
        return self.server(config, self.path / "a state; $(with) %j 'words'")

    def test_a_job_outlives_its_allocation_and_leaves_the_queue_empty(self) -> None:
        # A wide sponge makes shots slow. The job is sized for three minutes on one rank.
        trial = jobs.reference(jobs.invert(), "model.sponge=120", *jobs.longer(3))
        seconds = json.loads((trial / "summary.json").read_text())["wall_seconds"]
        pairs = ("model.sponge=120", *jobs.longer(round(3 * 180 / seconds)))
        server = self.slurm_server("ranks_per_node = 2\nwall_minutes = 1")
        self.assertEqual(queue(), [])
        job = server.submit(jobs.invert(), *pairs)
        server.await_status(job, lambda status: status["iteration"] > 0)
        (first,) = queue()
        (pool,) = server.pools()
        self.assertEqual((pool["ranks"], pool["name"].split("@")[0]), (2, f"slurm-{first}"))
        self.assertLess(pool["seconds_left"], 60)
        server.kill()
        server.start()

        out = server.finish(job, seconds=1500)
        until(lambda: not queue(), "the last pool to leave")
        states = re.findall(r"JobState=(\w+)", run("scontrol", "show", "jobs").stdout)
        self.assertGreater(len(states), 1)
        self.assertEqual(set(states), {"COMPLETED"})
        self.assertIn("no time is left", (server.state / f"pools/slurm-{first}.log").read_text())
        self.assertNotIn("goes back to the queue", server.logs(job))
        self.assert_same_results(out, jobs.reference(jobs.invert(), *pairs))
        print(f"\nThe job took {len(states)} allocations.")

    def test_pools_come_up_to_the_limit_and_go_when_the_job_is_cancelled(self) -> None:
        server = self.slurm_server("max_pools = 3\nwall_minutes = 5")
        job = server.submit(jobs.simulate(), *jobs.ENDLESS)
        server.await_pools(3)
        self.assertEqual(len(queue()), 3)
        server.ctl("cancel", job)
        until(lambda: not queue(), "idle pools to leave")

    def test_a_pending_allocation_shows_slurms_reason_and_is_withdrawn(self) -> None:
        server = self.slurm_server("wall_minutes = 11")
        job = server.submit(jobs.gradient())
        server.await_status(job, lambda status: "PartitionTimeLimit" in status["reason"])
        server.ctl("cancel", job)
        until(lambda: not queue(), "the allocation to be cancelled")

    def test_an_allocation_whose_launcher_hangs_is_cancelled(self) -> None:
        script = self.path / "hung.sbatch"
        script.write_text("#!/bin/sh\necho PMIX ERROR\nexec sleep 600\n")
        keys = "wall_minutes = 5\nconnect_seconds = 3\nmax_failures = 2"
        server = self.slurm_server(f"script = '{script}'\n{keys}")
        status = server.await_status(server.submit(jobs.gradient()), lambda s: s["blocked"])
        self.assertRegex(status["reason"], "after 2 failures.*PMIX ERROR")
        states = re.findall(r"JobState=(\w+)", run("scontrol", "show", "jobs").stdout)
        self.assertEqual(states, ["CANCELLED"] * 2)

    def test_refused_submissions_stop_with_slurms_reason(self) -> None:
        server = self.slurm_server('options = ["--partition=absent"]\nmax_failures = 2')
        status = server.await_status(server.submit(jobs.gradient()), lambda s: s["blocked"])
        self.assertRegex(status["reason"], "after 2 failures.*invalid partition")

    def test_a_pool_started_by_hand_from_the_template(self) -> None:
        server = self.server()
        job = server.submit(jobs.gradient())
        export = f"--export=ALL,PATH={BIN}:{os.environ['PATH']},FWI_IDLE_SECONDS=1"
        script = ROOT / "deploy/slurm/pool.sbatch"
        run("sbatch", export, "--time=5", f"--chdir={self.path}", script, server.worker_access)
        self.assert_same_results(server.finish(job), jobs.reference(jobs.gradient()))
        until(lambda: not queue(), "the pool to leave")

    def test_a_users_variables_hide_no_allocation(self) -> None:
        with mock.patch.dict(os.environ, SQUEUE_STATES="all", SCANCEL_PARTITION="absent"):
            server = self.slurm_server("wall_minutes = 11")
        for _ in range(2):
            job = server.submit(jobs.gradient())
            self.assertEqual(len(until(queue, "an allocation")), 1)
            server.ctl("cancel", job)
            until(lambda: not queue(), "the allocation to be cancelled")

    def test_an_allocation_in_a_hidden_partition_is_followed_and_withdrawn(self) -> None:
        run("scontrol", "update", "PartitionName=short", "Hidden=YES")
        # Slurm hides nothing from root, so fwid's squeue runs as an ordinary user, who must be
        # able to reach the cluster's configuration and munge's socket.
        for folder in (self.path, self.path.parent):
            folder.chmod(0o711)
        squeue = self.path / "squeue"
        squeue.write_text(f'#!/bin/sh\nexec setpriv --reuid=nobody {shutil.which("squeue")} "$@"\n')
        squeue.chmod(0o700)
        self.box.environment["PATH"] = f"{self.path}:{os.environ['PATH']}"
        server = self.slurm_server("wall_minutes = 11")
        job = server.submit(jobs.gradient())
        server.await_status(job, lambda status: "PartitionTimeLimit" in status["reason"])
        self.assertEqual(run(squeue, "--noheader").stdout, "")
        self.assertEqual(queue(), ["1"])
        server.ctl("cancel", job)
        until(lambda: not queue(), "the allocation to be cancelled")

    def test_every_task_of_a_job_array_becomes_a_pool(self) -> None:
        server = self.server()
        options = ["--array=1-2", "--time=5", f"--export=ALL,PATH={BIN}:{os.environ['PATH']}"]
        script = ROOT / "deploy/slurm/pool.sbatch"
        run("sbatch", *options, f"--chdir={self.path}", script, server.worker_access)
        server.await_pools(2)
        for pool in server.pools():
            self.assertAlmostEqual(pool["seconds_left"], 200, delta=100)

    def test_doctor_goes_through_mpirun_and_srun(self) -> None:
        for variables, finding in (
            ({"OMP_PLACES": "cores"}, "2 ranks on 1 node, with Open MPI"),
            ({"FWI_MPIRUN": "srun", "SLURM_MPI_TYPE": "pmix"}, "2 ranks on 1 node, with Open MPI"),
            ({"FWI_MPIRUN": "srun"}, "2 tasks on this node did not join one MPI job"),
        ):
            with self.subTest(variables), mock.patch.dict(os.environ, variables):
                server = self.slurm_server("ranks_per_node = 2\nwall_minutes = 5")
                self.assertIn(finding, server.ctl("doctor").stdout)
                empty_queue()
                server.stop()

    def test_run_works_as_a_task_of_srun(self) -> None:
        for mpi in ("pmi2", "pmix"):
            srun = ["srun", f"--mpi={mpi}", "--time=5", "--cpus-per-task=2"]
            run(*srun, BIN / "fwictl", "run", jobs.gradient(), "-o", self.path / mpi, "--ranks=2")
            self.assert_same_results(self.path / mpi, jobs.reference(jobs.gradient()))

    def test_scancel_puts_no_shot_under_suspicion(self) -> None:
        server = self.slurm_server("ranks_per_node = 2\nwall_minutes = 5")
        job = server.submit(jobs.simulate(), *jobs.ENDLESS)
        server.await_status(job, lambda status: status["pools"] == 1)
        run("scancel", *queue())
        until(lambda: "Pool slurm" in server.logs(job), "the pool's end")
        server.ctl("cancel", job)
        self.assertIn("was stopped by a signal", server.logs(job))
        self.assertNotIn("goes back to the queue", server.logs(job))


if __name__ == "__main__":
    main_with_slurm()
