"""What the first release stored and promised, as record_release.py recorded it."""

import csv
import json
import tarfile
import tomllib

import h5py
import interface
import numpy as np
from harness import BIN, ROOT, ServiceTest, main, scratch
from record_release import PAUSE_AT, RECORDS


def history(folder):
    with (folder / "history.csv").open() as file:
        return list(csv.DictReader(file))


def without(found, expected):
    """`found` without the keys that `expected` lacks, at any depth: later releases add some."""
    if isinstance(expected, dict):
        return {key: without(found.get(key), value) for key, value in expected.items()}
    if isinstance(expected, list) and len(found) == len(expected):
        return [without(*pair) for pair in zip(found, expected, strict=True)]
    return found


class InterfaceTest(ServiceTest):
    def test_no_released_field_route_or_flag_is_renamed_renumbered_or_removed(self):
        released = set((RECORDS / "interface.txt").read_text().splitlines())
        self.assertIn("fwi.v1.Lease.shots = 7: repeated int32", released)
        self.assertIn("fwictl token issue --role", released)
        self.assertEqual(sorted(released - set(interface.describe(ROOT, BIN))), [])


class StoredStateTest(ServiceTest):
    def setUp(self):
        super().setUp()
        with tarfile.open(RECORDS / "state.tar.xz") as archive:
            archive.extractall(self.path)
        self.stored = self.server(state=self.path / "state")

    def fetch(self, job, *flags):
        out = scratch()
        self.stored.ctl("fetch", job, "-o", out, *flags)
        return out

    def assert_fetches_as_it_did(self, job, expected):
        out = self.fetch(job)
        self.assertTrue((out / "report.html").exists())
        for path in expected.iterdir():
            if path.name == "history.csv":
                found, wanted = history(out), history(expected)
            elif path.name == "job.toml":
                found, wanted = (
                    tomllib.loads((x / path.name).read_text()) for x in (out, expected)
                )
            elif path.name == "summary.json":
                found, wanted = (json.loads((x / path.name).read_text()) for x in (out, expected))
                del wanted["version"]
                if wanted["state"] != "done":
                    del wanted["wall_seconds"]
            else:
                found, wanted = (out / path.name).read_bytes(), path.read_bytes()
            self.assertEqual(without(found, wanted), wanted, path.name)

    def test_its_jobs_are_fetched_whole(self):
        self.assert_fetches_as_it_did(1, self.path / "done")
        self.assert_fetches_as_it_did(2, self.path / "paused")
        earlier = self.fetch(1, "--iteration", PAUSE_AT) / "model.h5"
        self.assertEqual(earlier.read_bytes(), (self.path / "paused/model.h5").read_bytes())
        self.assertIn("Iteration 13", self.stored.logs("1"))

    def test_its_paused_job_goes_on_as_it_would_have(self):
        self.stored.pool()
        self.stored.ctl("resume", 2)
        out = self.stored.finish("2")
        self.assertIn(f"at iteration {PAUSE_AT}", self.stored.logs("2"))
        found, released = history(out), history(self.path / "done")
        self.assertEqual(found[-1]["iteration"], released[-1]["iteration"])
        # The batch in hand goes on with its shots, gains, sponge and curvature pairs. Later ones
        # match their gains anew, which the first release did otherwise.
        batch = [row for row in released if row["batch"] == "1"]
        self.assertGreater(len(batch), PAUSE_AT + 2)
        for ours, theirs in zip(found, batch, strict=False):
            for column in ("misfit", "step", "evaluations"):
                np.testing.assert_allclose(float(ours[column]), float(theirs[column]), rtol=0.01)
        self.assertLess(float(found[-1]["misfit"]), 2 * float(released[-1]["misfit"]))
        with h5py.File(out / "model.h5") as ours, h5py.File(self.path / "done/model.h5") as theirs:
            change = np.corrcoef(ours["vp"][:].ravel(), theirs["vp"][:].ravel())
        self.assertGreater(change[0, 1], 0.9)


if __name__ == "__main__":
    main()
