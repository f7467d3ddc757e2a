"""An inversion whose model is large enough for fwid to keep its arrays on disk."""

import contextlib
import math
import os
import re

import jobs
from harness import BIN, ServiceTest, fwictl, main, peak_gigabytes, run, settings


def in_a_corner(shape: list[int], *pairs: str) -> tuple[str, ...]:
    """The usual tiny survey, in one corner of a model of that shape."""
    return ("model.vp=2000", f"model.shape={shape}", "solver.aperture=100", *pairs)


JUST_ON_DISK = in_a_corner([10_500, 25], "stage.iterations=8", "stage.stop_at_step=0")


class LargeModelTest(ServiceTest):
    def test_a_crash_and_a_full_disk_change_no_byte_and_leave_no_file(self):
        disk = self.path / "disk"
        disk.mkdir()
        run("mount", "-t", "tmpfs", "-o", "size=80m", "tmpfs", disk)
        self.addCleanup(run, "umount", "--lazy", disk)
        self.box.brake(after=8)
        server = self.server(state=disk / "state")
        job = server.submit(jobs.invert(), *JUST_ON_DISK)
        folder = server.state / "jobs" / job
        server.pool()
        server.await_status(job, lambda status: status["iteration"] > 0)
        server.kill()
        self.assertTrue(list(folder.glob("checkpoints/*.f32")))

        # There is room to restore the job, and for some of the arrays of its next step.
        for scratch in folder.rglob(".array-*"):
            scratch.unlink()
        with contextlib.suppress(OSError), (disk / "ballast").open("ab", 0) as file:
            while True:
                file.write(bytes(1 << 16))
        os.truncate(disk / "ballast", (disk / "ballast").stat().st_size - 1_500_000)
        server.start()
        status = server.await_status(job, lambda status: status["state"] == "paused")
        self.assertIn("disk is full", status["reason"])

        (disk / "ballast").unlink()
        server.ctl("resume", job)
        server.await_status(job, lambda later: later["iteration"] > status["iteration"])
        server.kill()
        self.box.release_brake()
        server.start()
        self.assert_same_results(server.finish(job), jobs.reference(jobs.invert(), *JUST_ON_DISK))
        server.stop()
        self.assertEqual([*folder.rglob(".array-*"), *folder.glob("checkpoints/*")], [])

    def test_fwid_takes_the_memory_that_check_says(self):
        shape = [10_000, 300]
        pairs = in_a_corner(shape, "stage.shots_per_batch=0", "stage[2].iterations=0")
        report = fwictl("check", jobs.invert(), *settings(*pairs)).stdout
        predicted = float(re.findall(r"([\d.]+) GB of memory", report)[0])
        server = self.server("step_threads = 1")
        idle = peak_gigabytes(server.process)
        server.pool()
        server.ctl("wait", server.submit(jobs.invert(), *pairs))
        peak = peak_gigabytes(server.process)
        print(f"{peak:.3f} GB, predicted {predicted}")
        if "libasan" not in run("ldd", BIN / "fwid").stdout:  # It takes its own memory.
            self.assertLess((peak - idle) * 1e9 / math.prod(shape), 48)
            self.assertAlmostEqual(peak / predicted, 1, delta=0.15)


if __name__ == "__main__":
    main(["--mount"])
