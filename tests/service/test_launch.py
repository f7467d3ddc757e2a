"""The Slurm launcher against stand-ins for Slurm's commands; long_slurm.py has the real ones."""

import os
import re
import threading
from unittest import mock

import jobs
from harness import BIN, MPI_SETTINGS, ROOT, ServiceTest, main, processes_naming, run, until
from wire import MockPool

CONFIG = "[slurm]\npoll_seconds = 0.1\nmax_failures = 3\nmax_pools = 2\n"

# A cluster's jobs are in the files queueNAME, hiddenNAME (in a hidden partition) and endedNAME. The
# local cluster has no name. Options and variables select among them as Slurm's manual says.
OPTIONS = """cluster=$SLURM_CLUSTERS
for word; do case $word in --all) all=1 ;; --clusters=*) cluster=${word#*=} ;; esac; done
touch queue$cluster hidden$cluster ended$cluster
"""
SQUEUE = f"""{OPTIONS}[ -z "$cluster" ] || echo "CLUSTER: $cluster"
[ -z "$SQUEUE_PARTITION" ] || exit 0
cat queue$cluster ${{all:+hidden$cluster}} ${{SQUEUE_STATES:+ended$cluster}}"""
SCANCEL = f"""{OPTIONS}[ -z "$SCANCEL_PARTITION" ] || exit 0
sed -i "/^$word /d" queue$cluster hidden$cluster"""


class StandInTest(ServiceTest):
    def setUp(self):
        super().setUp()
        self.enterContext(mock.patch.dict(os.environ, PATH=f"{self.path}:{os.environ['PATH']}"))
        (self.path / "queue").touch()
        (self.path / "calls").touch()
        self.command("squeue", SQUEUE)
        self.command("scancel", SCANCEL)

    def command(self, name, body):
        (self.path / name).write_text(f"#!/bin/sh\ncd {self.path}\n{body}\n")
        (self.path / name).chmod(0o755)

    def calls(self):
        return (self.path / "calls").read_text().splitlines()


class LaunchTest(StandInTest):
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

    def assert_limit_kept_and_withdrawn(self, queue, answer="$$"):
        """sbatch puts each allocation in the file `queue`, and prints `answer`."""
        submit = f'echo "$*" >>calls; echo "$$ PENDING Priority" >>{queue}; echo "{answer}"'
        self.command("sbatch", submit)
        server = self.server(CONFIG)
        job = server.submit(jobs.gradient(), "name=unmistakable")
        for _ in range(2):
            server.await_status(job, lambda s: s["reason"].count("is pending (Priority)") == 2)
            server.kill()
            server.start()
        server.ctl("cancel", job)
        until(lambda: not (self.path / queue).read_text(), "the allocations to be cancelled")
        self.assertEqual(len(self.calls()), 2)
        return server

    def test_allocations_keep_to_the_limit_across_a_restart_and_are_withdrawn(self):
        server = self.assert_limit_kept_and_withdrawn("queue")
        self.assertNotIn("unmistakable", str(self.calls()))
        script = (ROOT / "deploy/slurm/automatic-pool.sbatch").read_text()
        self.assertEqual((server.state / "automatic-pool.sbatch").read_text(), script)

    def test_allocations_are_found_in_a_hidden_partition(self):
        self.assert_limit_kept_and_withdrawn("hidden")

    def test_allocations_are_found_on_another_cluster(self):
        self.assert_limit_kept_and_withdrawn("queuefar", answer="$$;far")

    def test_a_users_filters_hide_no_allocation(self):
        os.environ.update(SQUEUE_PARTITION="gpu", SCANCEL_PARTITION="gpu")
        self.assert_limit_kept_and_withdrawn("queue")

    def test_ended_allocations_do_not_count_against_the_limit(self):
        os.environ["SQUEUE_STATES"] = "all"
        (self.path / "ended").write_text("1 COMPLETED None\n2 COMPLETED None\n")
        self.assert_limit_kept_and_withdrawn("queue")

    def test_an_allocation_that_squeue_never_shows_is_cancelled_before_the_next(self):
        self.command("squeue", "true")
        self.command("sbatch", 'wc -l <queue >>calls; echo "$$ PENDING None" >>queue; echo $$')
        server = self.server(CONFIG.replace("max_pools = 2", "max_pools = 1"))
        server.await_status(server.submit(jobs.gradient()), lambda status: status["blocked"])
        self.assertEqual(self.calls(), ["0"] * 3)
        self.assertEqual((self.path / "queue").read_text(), "")

    def test_a_pool_inherits_the_sites_settings_and_not_the_allocation_of_fwid(self):
        kept = {"SBATCH_ACCOUNT": "geo", "SLURM_CONF": "/site/slurm.conf"}
        dropped = {"SLURM_MEM_PER_NODE": "4000", "PMI_RANK": "0", "SBATCH_ARRAY_INX": "1-9"}
        os.environ.update(kept | dropped)
        self.command("sbatch", "env >>calls; exit 1")
        server = self.server(CONFIG)
        server.await_status(server.submit(jobs.gradient()), lambda status: status["blocked"])
        self.assertEqual({name for name in kept | dropped if name in str(self.calls())}, set(kept))

    def test_a_pool_that_is_killed_soon_after_its_signal_puts_no_shot_under_suspicion(self):
        self.command("sbatch", "exit 1")
        (self.path / "queue").write_text("77 RUNNING None\n")
        server = self.server(CONFIG)
        job = server.submit(jobs.gradient())
        server.await_status(job, lambda status: "Slurm job 77 is RUNNING" in status["reason"])
        pool = MockPool(server.worker_access, "evicted")
        pool.info.allocation = "77"
        fields = {"pool": pool.info, "lease": pool.acquire().id, "stopping": True}
        threading.Thread(target=pool.code, args=["Heartbeat"], kwargs=fields).start()
        until(lambda: server.pools()[0]["state"] == "draining", "the pool's last heartbeat")
        (self.path / "queue").write_text("")
        until(lambda: "Pool evicted was stopped by a signal" in server.logs(job), "its end")
        self.assertNotIn("goes back to the queue", server.logs(job))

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

    def test_allocations_whose_pools_never_connect_are_cancelled_and_count_as_failures(self):
        self.command("sbatch", 'echo >>calls; echo "$$ RUNNING None" >>queue; echo $$')
        server = self.server(CONFIG.replace("max_pools = 2", "connect_seconds = 0.1"))
        job = server.submit(jobs.gradient())
        server.await_status(job, lambda status: status["blocked"])
        self.assertEqual((len(self.calls()), (self.path / "queue").read_text()), (3, ""))
        self.assertIn("raise slurm.connect_seconds", server.logs(job))

    def test_an_allocation_is_cancelled_only_if_it_runs_on_without_its_pool(self):
        self.command("sbatch", "exit 1")
        queue = self.path / "queue"
        spared = "75 RUNNING Prolog\n76 SUSPENDED None\n"
        queue.write_text(f"{spared}77 CONFIGURING None\n78 CONFIGURING None\n")
        server = self.server(f"scheduler.lease_seconds = 600\n{CONFIG}connect_seconds = 0.1")
        pool = MockPool(server.worker_access, "present")
        pool.info.allocation = "77"
        pool.call("Heartbeat", pool=pool.info)
        (self.path / "next").write_text(f"{spared}77 RUNNING None\n78 RUNNING None\n")
        (self.path / "next").rename(queue)
        until(lambda: queue.read_text() == f"{spared}77 RUNNING None\n", "78 alone to go")
        pool.leave()
        until(lambda: queue.read_text() == spared, "77 to go")

    def test_a_pool_that_names_no_allocation_spares_those_that_it_may_belong_to(self):
        self.command("sbatch", "exit 1")
        queue = self.path / "queue"
        queue.write_text("77 CONFIGURING None\n78 CONFIGURING None\n")
        server = self.server(f"scheduler.lease_seconds = 600\n{CONFIG}connect_seconds = 0.1")
        unnamed, named = (MockPool(server.worker_access, name) for name in ("unnamed", "named"))
        named.info.allocation = "78"
        for pool in (unnamed, named):
            pool.call("Heartbeat", pool=pool.info)
        named.leave()
        (self.path / "next").write_text("77 RUNNING None\n78 RUNNING None\n")
        (self.path / "next").rename(queue)
        until(lambda: queue.read_text() == "77 RUNNING None\n", "78 alone to go")
        unnamed.leave()
        until(lambda: not queue.read_text(), "77 to go")

    def test_a_local_launcher_that_hangs_is_ended_and_started_again(self):
        self.command("hung", "trap '' TERM; while sleep 1; do :; done")
        keys = f"ranks = 2\nmpirun = '{self.path}/hung'\nconnect_seconds = 0.1\nmax_failures = 2"
        server = self.server(f"[local]\n{keys}")
        status = server.await_status(server.submit(jobs.gradient()), lambda s: s["blocked"])
        self.assertIn("after 2 failures", status["reason"])
        self.assertIn("raise local.connect_seconds", self.box.output(server.process))
        self.assertEqual(processes_naming(self.path / "hung"), [])

    def test_nothing_is_asked_for_work_that_could_never_fit(self):
        self.command("sbatch", "echo >>calls; exit 1")
        server = self.server(CONFIG + "memory_gb = 1e-5")
        status = server.await_status(server.submit(jobs.gradient()), lambda s: s["blocked"])
        self.assertIn("Slurm pools have 10 kB on a node", status["reason"])
        server.stop()
        self.assertEqual(self.calls(), [])


class TemplateTest(StandInTest):
    def launch(self, name, launcher="mpirun", **variables):
        """Runs a template, with its `module load` enabled, and returns what the launcher saw."""
        self.command(launcher, 'echo "ARGUMENTS=$*"; env')
        (self.path / ".bash_profile").write_text('module() { export LOADED="$2"; }\n')
        script = self.path / name
        script.write_text((ROOT / "deploy/slurm" / name).read_text().replace("# module", "module"))
        variables |= {"HOME": self.path, "PATH": os.environ["PATH"], "FWI_MPIRUN": launcher}
        assignments = [f"{key}={value}" for key, value in variables.items()]
        output = run("env", "-i", "SLURM_JOB_ID=12", *assignments, "bash", script, "given").stdout
        return dict(re.findall(r"^(\w+)=(.*)", output, re.MULTILINE))

    def test_a_task_of_a_job_array_takes_its_own_time_left(self):
        (self.path / "queue").write_text("13 1:00\n12 59:00\n14 2:00\n")
        for name in ("pool.sbatch", "automatic-pool.sbatch"):
            seen = self.launch(name, SQUEUE_PARTITION="gpu")
            self.assertRegex(seen["ARGUMENTS"], "given .*--time-left 59:00$")

    def test_modules_load_though_no_login_script_has_run(self):
        for name in ("pool.sbatch", "automatic-pool.sbatch"):
            self.assertEqual(self.launch(name)["LOADED"], "openmpi")

    def test_no_login_script_runs_when_module_is_inherited(self):
        inherited = {"BASH_FUNC_module%%": "() { export LOADED=inherited; }"}
        for name in ("pool.sbatch", "automatic-pool.sbatch"):
            seen = self.launch(name, **inherited)
            self.assertEqual((seen["LOADED"], seen["PATH"]), ("inherited", os.environ["PATH"]))

    def test_only_srun_is_told_the_cpus_of_a_task_and_no_mpirun_binds(self):
        for name in ("pool.sbatch", "automatic-pool.sbatch"):
            seen = self.launch(name, "srun", SLURM_CPUS_PER_TASK=4)
            self.assertEqual(seen["SRUN_CPUS_PER_TASK"], "4")
            seen = self.launch(name, "mpirun", SLURM_CPUS_PER_TASK=4)
            self.assertNotIn("SRUN_CPUS_PER_TASK", seen)
            self.assertEqual(seen["OMPI_MCA_hwloc_base_binding_policy"], "none")
            self.assertEqual(seen["PRTE_MCA_hwloc_default_binding_policy"], "none")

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
