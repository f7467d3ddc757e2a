"""`fwictl run`, `check` and `example`: one machine, and no server to start."""

import csv
import json
import os
import pty
import re
import shutil
import signal
import subprocess
from pathlib import Path

import h5py
import jobs
import numpy as np
from harness import BIN, Process, ServiceTest, fwictl, main, processes_naming, run, settings, until


def summary(out):
    return json.loads((out / "summary.json").read_text())


def samples(path):
    words = np.fromfile(path, ">f4", offset=3600).reshape(-1, 60 + jobs.SAMPLES)
    return words[:, 60:].astype(float)


class KindsTest(ServiceTest):
    def test_simulate_writes_a_trace_for_each_row(self):
        shots = jobs.reference(jobs.simulate()) / "shots.sgy"
        facts = json.loads(fwictl("inspect", shots, "--json").stdout)
        self.assertEqual(
            [facts[key] for key in ("traces", "samples", "dt", "shots")],
            [jobs.SHOTS * jobs.RECEIVERS, jobs.SAMPLES, 0.006, jobs.SHOTS],
        )
        fwictl("convert", shots, self.path / "shots.npy")
        np.testing.assert_array_equal(np.load(self.path / "shots.npy"), samples(shots))
        self.assertTrue((np.abs(samples(shots)).max(axis=1) > 0).all())

    def test_compare_gives_an_adjoint_source_along_the_residual(self):
        out = jobs.reference(jobs.compare())
        synthetic = samples(jobs.reference(jobs.simulate(), "model.vp=2000") / "shots.sgy")
        residual = synthetic - samples(jobs.folder() / "shots.sgy")
        # Whatever its scale, a quadratic misfit is half its derivative times the residual.
        product = np.vdot(samples(out / "adjoint.sgy"), residual)
        self.assertAlmostEqual(product / 2 / summary(out)["misfit"], 1, places=4)

    def test_gradient_points_away_from_the_true_model(self):
        out = jobs.reference(jobs.gradient())
        with h5py.File(out / "gradient.h5") as file:
            gradient = file["vp"][...]
        change = np.fromfile(jobs.folder() / "true.f32", "<f4").reshape(jobs.SHAPE) - 2000
        self.assertLess(np.vdot(gradient, change), 0)
        compared = summary(jobs.reference(jobs.compare()))["misfit"]
        self.assertAlmostEqual(summary(out)["misfit"] / compared, 1, places=2)

    def test_invert_comes_closer_to_the_true_model(self):
        out = jobs.reference(jobs.invert())
        true = np.fromfile(jobs.folder() / "true.f32", "<f4").reshape(jobs.SHAPE)
        with h5py.File(out / "model.h5") as file:
            self.assertEqual(file["vp"].dtype, np.float32)
            self.assertEqual(list(file["vp"].attrs["spacing"]), [20, 20])
            error = np.linalg.norm(file["vp"][...] - true)
        self.assertLess(error, 0.9 * np.linalg.norm(true - 2000))
        with (out / "history.csv").open() as file:
            updates = [row for row in csv.DictReader(file) if row["event"] == "update"]
        self.assertEqual(
            [int(row["iteration"]) for row in updates], [*range(1, jobs.ITERATIONS + 1)]
        )
        facts = summary(out)
        self.assertEqual((facts["state"], facts["iteration"]), ("done", jobs.ITERATIONS))
        self.assertEqual(facts["misfit"], float(updates[-1]["misfit"]))
        self.assertEqual(set(facts["timing"]), {"propagation", "misfit", "io", "waiting"})
        self.assertGreater(min(facts["timing"].values()), 0)

    def test_the_written_job_runs_again_as_it_is(self):
        first = jobs.reference(jobs.invert())
        self.assert_same_results(jobs.reference(first / "job.toml"), first)


class SameBytesTest(ServiceTest):
    def test_on_three_ranks(self):
        for job in (jobs.invert(), jobs.simulate(), jobs.gradient(), jobs.compare()):
            fwictl("run", job, "-o", self.path / job.stem, "--ranks", 3)
            self.assert_same_results(self.path / job.stem, jobs.reference(job))

    def test_on_two_threads(self):
        fwictl("run", jobs.invert(), "-o", self.path / "out", "--ranks", 1, "--threads", 2)
        self.assert_same_results(self.path / "out", jobs.reference(jobs.invert()))

    def test_on_two_pools(self):
        server = self.server()
        server.pool(ranks=2)
        server.pool()
        server.await_pools(2)
        out = server.finish(server.submit(jobs.invert()))
        self.assert_same_results(out, jobs.reference(jobs.invert()))
        self.assertGreater(min(pool["shots_done"] for pool in server.pools()), 0)


class CheckTest(ServiceTest):
    def test_a_long_job_is_priced_by_a_trial_shot_and_a_short_one_is_not(self):
        long_job = fwictl("check", jobs.simulate(), *settings(*jobs.ENDLESS)).stdout
        self.assertIn("times are for this machine's", long_job)
        self.assertRegex(long_job, r"total +about \S+ core-hours \([1-9]\d+ core-seconds\)")
        self.assertIn("for a current server", fwictl("check", jobs.simulate()).stdout)
        refusal = run(BIN / "fwi-worker", "--time-trial", "9999 99 99 4 0 0 0 0 0", status=2)
        self.assertIn("no time trial", refusal.stderr)


class InterruptionTest(ServiceTest):
    def command(self, *more):
        return ["run", jobs.invert(), "-o", self.path / "out", *settings(*jobs.LONGER), *more]

    def under_way(self) -> Process:
        self.box.brake()
        process = self.box.start(BIN / "fwictl", *self.command("--ranks", 2))
        until(lambda: re.search(r"iteration [1-9]", self.box.output(process)), "an iteration")
        return process

    def test_ctrl_c_leaves_no_process_and_the_same_command_resumes(self):
        process = self.under_way()
        self.assertEqual(len(processes_naming(self.path / "out")), 5)
        os.killpg(process.pid, signal.SIGINT)
        self.assertEqual(process.wait(), 130)
        self.assertEqual(processes_naming(self.path / "out"), [])
        refusal = fwictl(*self.command("--set", "seed=2"), status=2)
        self.assertRegex(refusal.stderr, "unfinished run.*--overwrite")
        self.assertRegex(fwictl(*self.command()).stderr, "Resuming .* iteration [1-9]")
        self.assert_same_results(self.path / "out", jobs.reference(jobs.invert(), *jobs.LONGER))

    def test_sigkill_leaves_no_process_either(self):
        process = self.under_way()
        process.kill()
        until(lambda: not processes_naming(self.path / "out"), "the server and ranks to go")
        self.assertIn("Resuming", fwictl(*self.command()).stderr)
        self.assert_same_results(self.path / "out", jobs.reference(jobs.invert(), *jobs.LONGER))

    def test_a_second_run_in_the_same_folder_is_refused(self):
        endless = ["run", jobs.simulate(), "-o", self.path / "out", *settings(*jobs.ENDLESS)]
        process = self.box.start(BIN / "fwictl", *endless, "--ranks", 1)
        until(lambda: "0/6" in self.box.output(process), "the first shot")
        self.assertIn("Another `fwictl run`", fwictl(*endless, status=2).stderr)


class FolderTest(ServiceTest):
    def copy(self) -> Path:
        jobs.gradient()
        return Path(shutil.copytree(jobs.folder(), self.path / "job")) / "gradient.toml"

    def test_a_finished_job_is_not_run_twice_and_a_changed_one_must_ask(self):
        job, out = self.copy(), self.path / "out"
        fwictl("run", job, "-o", out)
        first = summary(out)
        self.assertIn("already finished", fwictl("run", job, "-o", out).stderr)
        self.assertEqual(summary(out), first)
        np.full(jobs.SHAPE, 2050, "<f4").tofile(job.parent / "start.f32")
        self.assertIn("--overwrite", fwictl("run", job, "-o", out, status=2).stderr)
        self.assertEqual(summary(out), first)
        fwictl("run", job, "-o", out, "--overwrite")
        self.assertNotEqual(summary(out)["misfit"], first["misfit"])

    def test_the_users_own_job_file_is_never_replaced(self):
        job = self.copy().rename(self.path / "job/job.toml")
        text = job.read_text()
        self.assertIn("job.toml exists", fwictl("run", job, "-o", job.parent, status=2).stderr)
        self.assertEqual(job.read_text(), text)

    def test_a_bad_job_is_refused_with_its_line_before_anything_starts(self):
        job = self.copy()
        job.write_text(job.read_text().replace("ricker = 6.0", "rickr = 6.0"))
        line = job.read_text().splitlines().index("rickr = 6.0") + 1
        for command in (["check"], ["submit"], ["run", "-o", self.path / "out"]):
            message = fwictl(*command, job, status=2).stderr
            self.assertRegex(message, f"gradient.toml:{line}: .*rickr.*ricker")
        self.assertFalse((self.path / "out").exists())

    def test_a_pool_that_cannot_start_ends_the_run_with_the_reason(self):
        command = [BIN / "fwictl", "run", jobs.gradient(), "-o", self.path / "out", "--ranks", 2]
        process = self.box.start(*command, environment={"PATH": str(self.path)})
        self.assertEqual(process.wait(), 1)
        self.assertIn("Cannot start mpirun", self.box.output(process))


class CommandLineTest(ServiceTest):
    def test_every_command_has_help_with_an_example(self):
        listing = fwictl("--help").stdout.lower().split("subcommands:")[1]
        names = re.findall(r"^  (\w+)  ", listing, re.MULTILINE)
        self.assertGreaterEqual(len(names), 16)
        for name in names:
            self.assertRegex(fwictl(name, "--help").stdout, f"Example:\n *fwictl {name}")

    def test_bad_usage_is_2_and_no_server_is_3(self):
        for words in ([], ["fly"], ["run", "job.toml"], ["run", "x", "-o", "y", "--ranks", "0"]):
            fwictl(*words, status=2)
        self.assertIn("Start fwid", fwictl("status", status=3).stderr)

    def test_progress_is_redrawn_on_a_terminal_and_plain_in_a_pipe(self):
        piped = fwictl("run", jobs.invert(), "-o", self.path / "piped").stderr
        self.assertRegex(piped, r"iteration [1-6]/7  misfit \d.* left")
        self.assertNotRegex(piped, "[\r\x1b]")
        ours, theirs = pty.openpty()
        command = [BIN / "fwictl", "run", jobs.invert(), "-o", self.path / "shown"]
        subprocess.run(
            command, stdout=theirs, stderr=theirs, env=os.environ | {"TERM": "xterm"}, check=True
        )
        self.assertIn(b"\x1b[1A", os.read(ours, 1 << 16))

    def test_the_example_is_ready_to_run(self):
        fwictl("example", "camembert", self.path / "demo", seconds=900)
        names = {path.name for path in (self.path / "demo").iterdir()}
        self.assertLessEqual({"job.toml", "shots.sgy", "start.h5", "true.h5"}, names)
        self.assertFalse([name for name in names if name.startswith(".")])
        self.assertIn("time step", fwictl("check", self.path / "demo/job.toml").stdout)


if __name__ == "__main__":
    main()
