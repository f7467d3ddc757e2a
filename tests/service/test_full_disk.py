"""The state directory on a small file system that really fills up."""

import contextlib
import os

import jobs
from harness import ServiceTest, main, run, until


class FullDiskTest(ServiceTest):
    def setUp(self):
        super().setUp()
        self.disk = self.path / "disk"
        self.disk.mkdir()
        run("mount", "-t", "tmpfs", "-o", "size=16m", "tmpfs", self.disk)
        self.addCleanup(run, "umount", "--lazy", self.disk)

    def fill(self):
        def full():  # fwid may give some back at any moment.
            with contextlib.suppress(OSError), (self.disk / "ballast").open("ab", 0) as file:
                while True:
                    file.write(bytes(4096))
            return os.statvfs(self.disk).f_bavail == 0

        until(full, "a full disk")

    def test_a_job_pauses_says_so_and_loses_nothing(self):
        self.box.brake()
        server = self.server(state=self.disk / "state")
        job = server.submit(jobs.invert(), *jobs.LONGER)
        server.pool()
        server.await_status(job, lambda status: status["iteration"] > 0)
        server.ctl("pause", job)
        self.fill()
        server.ctl("resume", job)
        self.fill()
        status = server.await_status(job, lambda status: status["state"] == "paused")
        self.assertIn("disk is full", status["reason"])
        self.fill()
        self.assertIn("disk is full", server.status(job)["reason"])
        server.ctl("fetch", job, "-o", self.path / "so-far")
        (self.disk / "ballast").unlink()
        self.box.release_brake()
        server.ctl("resume", job)
        self.assert_same_results(server.finish(job), jobs.reference(jobs.invert(), *jobs.LONGER))

    def test_the_server_restarts_and_removes_a_job_on_a_full_disk(self):
        server = self.server("[local]\nranks = 1", self.disk / "state")
        job = server.submit(jobs.invert())
        server.finish(job)
        server.kill()
        self.fill()
        server.start()
        self.fill()
        (self.path / "new.f32").write_bytes(b"\0\0\xfb\x44" * 1500 * 1500)
        larger = [f"model.vp={self.path / 'new.f32'}", "model.shape=[1500,1500]"]
        words = [word for pair in larger for word in ("--set", pair)]
        self.assertIn(
            "disk is full", server.ctl("submit", jobs.simulate(), *words, status=1).stderr
        )
        server.ctl("rm", job)
        self.assertFalse((server.state / "jobs" / job).exists())


if __name__ == "__main__":
    main(["--mount"])
