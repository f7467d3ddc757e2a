"""What a cluster's environment variables, launchers and mounts do to the programs."""

import json
import os
import shutil
from unittest import mock

import jobs
from harness import BIN, ROOT, ServiceTest, family, fwictl, main, preloading, run, until


class SiteTest(ServiceTest):
    def setUp(self):
        super().setUp()
        self.enterContext(mock.patch.dict(os.environ))

    def test_openmp_placement_does_not_put_every_rank_on_one_cpu(self):
        os.environ.update(OMP_PROC_BIND="true", OMP_PLACES="cores")
        server = self.server("[local]\nranks = 2")
        server.await_pools(1)
        masks = [os.sched_getaffinity(process) for process in family(server.process)]
        self.assertEqual(masks, [os.sched_getaffinity(0)] * 4)

    def test_ranks_that_share_a_cpu_are_reported(self):
        server = self.server()
        server.pool(ranks=2, prefix=["taskset", "--cpu-list", min(os.sched_getaffinity(0))])
        server.await_pools(1)
        self.assertRegex(server.ctl("pools").stdout, "2 ranks with 1 thread each on 1 CPU.*bind-to")

    def test_a_slow_instruction_set_is_reported(self):
        server = self.server()
        server.pool(prefix=["env", "FWI_SIMD=scalar"])
        server.await_pools(1)
        self.assertIn("scalar, which is slow", server.ctl("pools").stdout)

    def test_tasks_of_srun_without_pmi_divide_the_memory_and_name_the_cure(self):
        server = self.server()
        os.environ.update(
            SLURM_JOB_ID="7",
            SLURM_NODEID="0",
            SLURM_STEP_TASKS_PER_NODE="2",
            SLURM_MEM_PER_NODE="1000",
        )
        for _ in range(2):
            server.pool()
        server.await_pools(2)
        pools = server.pools()
        self.assertEqual([pool["memory_bytes"] for pool in pools], [500 << 20] * 2)
        self.assertNotEqual(pools[0]["name"], pools[1]["name"])
        self.assertIn("--mpi=pmix", server.ctl("pools").stdout)

    def test_run_works_as_a_task_of_srun_or_mpirun(self):
        expected = jobs.reference(jobs.simulate())
        os.environ.update(PMI_RANK="0", PMI_SIZE="2", PMI_FD="9", PMIX_RANK="0", SLURM_JOB_ID="7")
        os.environ.update(SLURM_STEP_ID="0", SLURM_NODELIST="node[1-2]")
        for ranks in (1, 2):
            fwictl("run", jobs.simulate(), "-o", self.path / str(ranks), "--ranks", ranks)
            self.assert_same_results(self.path / str(ranks), expected)

    def test_open_mpi_5_is_told_not_to_bind_or_count_slots_unless_the_user_says_otherwise(self):
        launcher, seen = self.path / "mpiexec", self.path / "seen"
        launcher.write_text(f"#!/bin/sh\nenv >{seen}.part; mv {seen}.part {seen}\n")
        launcher.chmod(0o755)
        os.environ.update(FWI_MPIRUN=str(launcher), I_MPI_PIN="on")
        self.server("[local]\nranks = 2\nmax_failures = 1")
        until(seen.exists, "the launcher")
        wanted = {
            "PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe",
            "PRTE_MCA_hwloc_default_binding_policy=none",
            "I_MPI_PIN=on",
        }
        self.assertEqual(wanted - set(seen.read_text().splitlines()), set())

    def test_a_mount_without_locks_holds_one_server_its_jobs_and_its_backup(self):
        expected = jobs.reference(jobs.invert())
        os.environ.update(preloading("no_locks.c"))
        server = self.server("[local]\nranks = 1")
        refusal = run(BIN / "fwid", "--state", server.state, status=2)
        self.assertIn(f"process {server.process.pid}", refusal.stderr)
        job = server.submit(jobs.invert())
        server.kill()
        server.start()
        self.assert_same_results(server.finish(job), expected)
        server.ctl("backup", "-o", self.path / "copy")
        copy = self.server(state=self.path / "copy")
        self.assert_same_results(copy.finish(job), expected)
        checks = json.loads(copy.ctl("doctor", "--json", status=1).stdout)
        self.assertRegex(str(checks), "state directory.*no locks")

    def test_the_systemd_unit_is_sound_and_starts_only_on_the_chosen_login_node(self):
        if not shutil.which("systemd-analyze"):
            self.skipTest("systemd is not installed")
        os.environ.update(HOME=str(self.path), XDG_RUNTIME_DIR=str(self.path))
        os.environ.pop("XDG_CONFIG_HOME", None)
        units = self.path / ".config/systemd/user"
        for folder in (units, self.path / ".config/otfwi", self.path / ".local"):
            folder.mkdir(parents=True)
        (self.path / ".local/bin").symlink_to(BIN)
        unit = shutil.copy(ROOT / "deploy/systemd/fwid.service", units)
        self.assertNotIn("fwid", run("systemd-analyze", "--user", "verify", unit).stderr)
        for host, status in (("another-login-node", 1), (os.uname().nodename, 0)):
            (self.path / f".config/otfwi/runs-on-{host}").touch()
            run("systemd-analyze", "--user", "condition", "--unit=fwid.service", status=status)


if __name__ == "__main__":
    main()
