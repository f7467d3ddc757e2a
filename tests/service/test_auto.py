"""A job that chooses its own stages, on a server that is killed while it chooses."""

import jobs
from harness import ServiceTest, fwictl, main, scratch


class AutoTest(ServiceTest):
    def test_kills_and_other_pools_change_no_byte(self):
        home = scratch()
        fwictl("example", "anticline", home)
        job, cheap = home / "job.toml", ("auto.max_hz=3.0", "auto.core_hours=0.0015")
        self.box.brake(after=10)
        server = self.server()
        name = server.submit(job, *cheap)
        server.pool(ranks=2)
        for checkpoint in (10, 20, 30, 40):
            self.box.brake(after=checkpoint)
            server.await_status(name, lambda now, least=checkpoint: now["checkpoint"] >= least)
            server.kill()
            server.start()
        self.box.release_brake()
        out = server.finish(name)
        self.assert_same_results(out, jobs.reference(job, *cheap))
        self.assertIn("[[stage]]", (out / "auto_job.toml").read_text())
        self.assertIn("which fits best", server.logs(name))
        fwictl("check", out / "auto_job.toml")


if __name__ == "__main__":
    main()
