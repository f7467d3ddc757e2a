"""Pools that die, lie or lag; a server that is killed; files that rot or change."""

import contextlib
import json
import os
import shutil
import signal
import socket
import sqlite3
import threading

import jobs
from harness import BIN, PATIENCE, ServiceTest, family, main, run, send, until
from wire import MockPool


def flip_a_bit(path):
    content = bytearray(path.read_bytes())
    content[len(content) // 2] ^= 1
    path.write_bytes(content)


def by_number(folder):
    return sorted(folder.glob("[0-9]*.h5"), key=lambda path: int(path.stem))


class PoolFaultTest(ServiceTest):
    def test_a_silent_pools_batch_goes_to_another_and_its_late_result_is_dropped(self):
        server = self.server("scheduler = { lease_seconds = 1, shot_attempts = 100 }")
        job = server.submit(jobs.gradient())
        silent = MockPool(server.worker_access, "silent")
        lease = silent.acquire()
        server.await_pools(0)
        self.assertEqual(silent.report(lease), "ABORTED")
        server.pool()
        self.assert_same_results(server.finish(job), jobs.reference(jobs.gradient()))
        self.assertIn("Pool silent stopped answering", server.logs(job))

    def test_a_stragglers_batch_is_duplicated_and_counts_once(self):
        server = self.server("scheduler.lease_seconds = 9999")
        job = server.submit(jobs.gradient())
        slow, quick = (MockPool(server.worker_access, name) for name in ("slow", "quick"))
        original, copy = slow.acquire(), quick.acquire()
        self.assertEqual(list(copy.shots), list(original.shots))
        answers = [quick.report(copy), quick.report(copy), slow.report(original)]
        self.assertEqual(answers, ["OK", "ABORTED", "ABORTED"])
        facts = json.loads((server.finish(job) / "summary.json").read_text())
        self.assertEqual(facts["misfit"], jobs.SHOTS)

    def test_a_shot_that_keeps_killing_pools_fails_its_job_by_name(self):
        server = self.server()
        poisoned = server.submit(jobs.gradient())
        deaths = 0
        pool = MockPool(server.worker_access)
        while server.status(poisoned)["state"] != "failed":
            lease = pool.acquire()
            if 3 in lease.shots:
                pool.leave("Segmentation fault")
                deaths += 1
            else:
                pool.report(lease)
        self.assertEqual(deaths, 5)
        self.assertIn("Shot 104 ", server.status(poisoned)["reason"])
        self.assertIn("Segmentation fault", server.logs(poisoned))
        server.pool()
        server.finish(server.submit(jobs.gradient()))
        server.ctl("resume", poisoned)
        self.assert_same_results(server.finish(poisoned), jobs.reference(jobs.gradient()))

    def test_a_shot_that_one_pool_cannot_run_is_tried_elsewhere(self):
        server = self.server()
        job = server.submit(jobs.gradient())
        pool = MockPool(server.worker_access)
        lease = pool.acquire()
        failure = {"kind": "RESOURCE", "message": "the mount is stale"}
        pool.report(lease, [{"shot": shot, "failure": failure} for shot in lease.shots])
        server.pool()
        self.assert_same_results(server.finish(job), jobs.reference(jobs.gradient()))
        self.assertIn("the mount is stale", server.logs(job))

    def test_a_malformed_report_is_refused_and_counts_for_nothing(self):
        server = self.server()
        job = server.submit(jobs.gradient())
        pool = MockPool(server.worker_access)
        lease = pool.acquire()
        for shots in ([99], [0, 0]):
            self.assertEqual(pool.report(lease, [{"shot": s} for s in shots]), "INVALID_ARGUMENT")
        noise = {"lease": lease.id, "part": 1, "size": 9, "data": b"\xff" * 9}
        self.assertEqual(pool.code("Report", **noise), "INVALID_ARGUMENT")
        self.assertEqual(server.status(job)["shots_done"], 0)

    def test_a_local_pool_with_a_dead_rank_is_replaced(self):
        self.box.brake()
        server = self.server("[local]\nranks = 2")
        job = server.submit(jobs.invert(), *jobs.LONGER)
        server.await_status(job, lambda status: status["iteration"] > 0)
        os.kill(family(server.process)[-1], signal.SIGKILL)
        self.box.release_brake()
        self.assert_same_results(server.finish(job), jobs.reference(jobs.invert(), *jobs.LONGER))
        self.assertRegex(server.logs(job), "last output of that pool")

    def test_a_pool_that_is_told_to_stop_says_so_to_the_job_that_it_leaves(self):
        server = self.server()
        pool = server.pool("--name", "evicted")
        finished = server.submit(jobs.gradient())
        server.finish(finished)
        job = server.submit(jobs.simulate(), *jobs.ENDLESS)
        server.await_status(job, lambda status: status["pools"] == 1)
        pool.terminate()
        self.assertEqual(pool.wait(PATIENCE), 0)
        self.assertIn("Pool evicted was stopped by a signal", server.logs(job))
        self.assertNotIn("evicted", server.logs(finished))

    def test_a_pool_with_a_frozen_rank_ends_itself(self):
        server = self.server()
        job = server.submit(jobs.simulate(), *jobs.ENDLESS)
        pool = server.pool("--rank-timeout", 12, ranks=2)
        server.await_status(job, lambda status: status["pools"] == 1)
        os.kill(family(pool)[2], signal.SIGSTOP)
        self.assertNotEqual(pool.wait(PATIENCE), 0)
        self.assertRegex(self.box.output(pool), "(Rank 1|A rank) has shown no sign of life")

    def test_a_pool_names_the_address_that_it_cannot_reach(self):
        server = self.server()
        server.stop()
        pool = server.pool("--connect-timeout", 0.5)
        self.assertEqual(pool.wait(), 3)
        self.assertIn(server.credentials()["address"], self.box.output(pool))
        self.assertIn(server.credentials()["address"], server.ctl("status", status=3).stderr)


class ServerFaultTest(ServiceTest):
    def halfway(self, config=""):
        """A server, and a job that is paused with a fair number of checkpoints."""
        self.box.brake()
        server = self.server(config)
        job = server.submit(jobs.invert(), *jobs.LONGER)
        server.pool()
        server.await_status(job, lambda status: status["iteration"] > 2)
        server.ctl("pause", job)
        self.box.release_brake()
        return server, job

    def test_after_kill_9_jobs_go_on_and_pools_come_back_by_themselves(self):
        server, job = self.halfway()
        self.box.brake()
        other = server.submit(jobs.invert(), *jobs.LONGER)
        seen = server.await_status(other, lambda status: status["iteration"] > 0)
        files = server.access.read_bytes(), server.worker_access.read_bytes()
        server.kill()
        self.box.release_brake()
        server.start()
        self.assertEqual((server.access.read_bytes(), server.worker_access.read_bytes()), files)
        self.assertGreaterEqual(server.status(other)["checkpoint"], seen["checkpoint"])
        self.assertEqual(server.status(job)["state"], "paused")
        server.ctl("resume", job)
        for each in (job, other):
            self.assert_same_results(
                server.finish(each), jobs.reference(jobs.invert(), *jobs.LONGER)
            )

    def test_a_damaged_checkpoint_gives_way_to_the_one_before(self):
        # The trials of one line search, seven at most, can all share the newest file.
        server, job = self.halfway("storage.checkpoints = 8")
        server.stop()
        files = by_number(server.state / "jobs/1/checkpoints")
        self.assertLess(len(files), 17)
        flip_a_bit(files[-1])
        server.start()
        server.ctl("resume", job)
        self.assert_same_results(server.finish(job), jobs.reference(jobs.invert(), *jobs.LONGER))
        self.assertRegex(
            server.logs(job), f"damaged: .*{files[-1].name} does not match its checksum"
        )
        self.assertIn(f"Going on from checkpoint {int(files[-1].stem) - 1},", server.logs(job))

    def test_when_all_are_damaged_nothing_is_thrown_away(self):
        server, job = self.halfway()
        server.stop()
        server.start()
        files = by_number(server.state / "jobs/1/checkpoints")
        for path in files:
            flip_a_bit(path)
        server.ctl("resume", job)
        self.assertIn("backup", server.ctl("wait", job, status=1).stderr)
        for path in files:
            flip_a_bit(path)
        server.ctl("resume", job)
        self.assert_same_results(server.finish(job), jobs.reference(jobs.invert(), *jobs.LONGER))

    def test_a_restart_reads_no_trace_header_again_unless_the_kept_index_is_damaged(self):
        shots = self.path / "data/shots.sgy"
        shots.parent.mkdir()
        sound = (jobs.folder() / "shots.sgy").read_bytes()
        shots.write_bytes(sound)
        stamp = shots.stat()
        server = self.server('data_roots = ["data"]')
        job = server.submit(jobs.gradient(), f"data.observed=server:{shots}")
        index = server.state / "jobs" / job / "data.observed.index"
        MockPool(server.worker_access).acquire()

        def restart_with(content):
            server.stop()
            shots.write_bytes(content)
            os.utime(shots, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
            server.start()

        # Only a new reading of the headers would find that the last source is far off the model.
        source_x = len(sound) - 4 * jobs.SAMPLES - 240 + 72
        spoilt = sound[:source_x] + b"\x10" + sound[source_x + 1 :]
        restart_with(spoilt)
        self.assertTrue(MockPool(server.worker_access).acquire().shots)
        flip_a_bit(index)
        restart_with(spoilt)
        server.pool()
        self.assertIn("shots.sgy", server.ctl("wait", job, status=1).stderr)
        restart_with(sound)
        server.ctl("resume", job)
        self.assert_same_results(server.finish(job), jobs.reference(jobs.gradient()))

    def test_an_input_that_changes_in_place_is_noticed(self):
        shots = self.path / "data/shots.sgy"
        shots.parent.mkdir()
        shutil.copy(jobs.folder() / "shots.sgy", shots)
        original = shutil.copy2(shots, self.path / "original")
        server = self.server('data_roots = ["data"]')
        job = server.submit(jobs.invert(), f"data.observed=server:{shots.parent}/*.sgy")
        flip_a_bit(shots)
        server.pool()
        self.assertIn("shots.sgy has changed", server.ctl("wait", job, status=1).stderr)
        shutil.copy2(original, shots)
        shutil.copy(original, shots.with_name("newcomer.sgy"))
        server.ctl("resume", job)
        self.assert_same_results(server.finish(job), jobs.reference(jobs.invert()))

    def test_a_second_server_is_refused_here_and_from_another_machine(self):
        server = self.server()
        command = [BIN / "fwid", "--state", server.state]
        self.assertIn(f"process {server.process.pid}", run(*command, status=2).stderr)
        server.ctl("status")
        server.stop()
        (server.state / "owner").write_text("process 7 on login2\n")
        self.assertIn("login2", run(*command, status=2).stderr)
        os.utime(server.state / "owner", (0, 0))
        server.start()

    def test_a_port_in_use_is_refused_and_not_shared(self):
        address = self.server().credentials()["address"]
        refusal = run(BIN / "fwid", "--state", self.path / "other", "--listen", address, status=2)
        self.assertIn(f"Cannot listen on {address}", refusal.stderr)

    def test_pools_follow_the_server_to_a_new_port_if_its_own_was_taken(self):
        server = self.server()
        server.pool()
        server.await_pools(1)
        server.stop()
        host, port = server.credentials()["address"].split(":")
        with socket.create_server((host, int(port))) as squatter:

            def hang_up():
                with contextlib.suppress(OSError):
                    while True:
                        squatter.accept()[0].close()

            threading.Thread(target=hang_up, daemon=True).start()
            server.start()
            server.finish(server.submit(jobs.gradient()))

    def test_a_server_that_stood_still_does_not_blame_its_pools(self):
        server = self.server("scheduler.lease_seconds = 12")
        job = server.submit(jobs.simulate(), *jobs.ENDLESS)
        server.pool()
        server.await_status(job, lambda status: status["pools"] == 1)
        send(server.process, signal.SIGSTOP)
        threading.Event().wait(12.5)
        send(server.process, signal.SIGCONT)
        until(server.pools, "the pool")
        self.assertNotIn("stopped answering", server.logs(job))

    def test_a_newer_database_is_refused_by_its_version(self):
        server = self.server()
        server.stop()
        with contextlib.closing(sqlite3.connect(server.state / "fwid.db")) as database:
            database.execute("PRAGMA user_version = 99")
        refusal = run(BIN / "fwid", "--state", server.state, status=2)
        self.assertIn("schema version 99", refusal.stderr)

    def test_a_mistake_in_the_configuration_names_its_line(self):
        config = self.path / "fwid.toml"
        for text, message in (
            ("[slurm]\nmax_pool = 2", r":2: slurm.max_pool is not a known key.*slurm.max_pools"),
            ("\n\nscheduler.lease_seconds = 'x'", ":3: scheduler.lease_seconds must be a number"),
            ("data_roots = ['nowhere']", ":1: data_roots names .*nowhere"),
            ("listen = 'a b:7'", ":1: listen .*HOST:PORT"),
            ("[oops", ":1: this is not valid TOML"),
        ):
            config.write_text(text)
            command = [BIN / "fwid", "--state", self.path / "state", "--config", config]
            self.assertRegex(run(*command, status=2).stderr, message)


if __name__ == "__main__":
    main()
