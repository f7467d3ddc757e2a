"""`fwictl backup`: a running server's state, from which another starts."""

import stat

import jobs
from harness import Client, ServiceTest, main
from wire import Wire


class BackupTest(ServiceTest):
    def test_the_copy_finishes_every_job_with_the_same_bytes(self):
        pairs = jobs.LONGER
        self.box.brake()
        server = self.server("storage.checkpoints = 2")
        alice = server.client("alice")
        paused = server.submit(jobs.simulate())
        server.ctl("pause", paused)
        server.pool()
        done = server.submit(jobs.gradient())
        server.finish(done)
        running = alice.submit(jobs.invert(), *pairs)
        server.await_status(running, lambda status: status["iteration"] > 0)
        server.ctl("backup", "-o", self.path / "backups/monday/")
        self.assertEqual(server.status(running)["state"], "running")
        self.box.release_brake()
        expected = server.finish(running)
        self.assertEqual(list((server.state / "snapshots").iterdir()), [])
        identity = Wire(server.access).call("GetServer").id
        server.stop()
        server.state.rename(self.path / "lost")

        state = (self.path / "backups/monday").rename(self.path / "elsewhere")
        for path in [state, *state.rglob("*")]:
            self.assertEqual(stat.S_IMODE(path.stat().st_mode) & 0o077, 0, path)
        copy = self.server("[local]\nranks = 1", state)
        self.assertNotEqual(Wire(copy.access).call("GetServer").id, identity)
        self.assertEqual(copy.status(paused)["state"], "paused")
        copy.ctl("resume", paused)
        self.assert_same_results(copy.finish(paused), jobs.reference(jobs.simulate()))
        self.assert_same_results(copy.finish(done), jobs.reference(jobs.gradient()))
        self.assertNotIn("damaged", copy.logs(running))

        moved = self.path / "alice.toml"
        addresses = alice.credentials()["address"], copy.credentials()["address"]
        moved.write_text(alice.access.read_text().replace(*addresses))
        self.assert_same_results(Client(moved).finish(running), expected)

    def test_it_overwrites_nothing_and_a_failure_leaves_nothing(self):
        server = self.server()
        backups = self.path / "backups"
        backups.mkdir()
        self.assertIn("exists", server.ctl("backup", "-o", backups, status=2).stderr)
        server.client("alice").ctl("backup", "-o", backups / "hers", status=3)
        self.assertEqual(list(backups.iterdir()), [])

    def test_a_snapshot_gives_only_its_own_files_and_ends_with_its_server(self):
        server = self.server()
        wire = Wire(server.access)
        listing = wire.call("BeginBackup")
        names = {file.name for file in listing.files}
        self.assertEqual(names, {"fwid.db", "certificate.pem", "key.pem"})
        self.assertEqual(wire.code("ReadBackup", id=listing.id, file=3), "INVALID_ARGUMENT")
        self.assertEqual(wire.code("ReadBackup", id=listing.id, offset=1 << 40), "INVALID_ARGUMENT")
        server.kill()
        server.start()
        self.assertEqual(Wire(server.access).code("ReadBackup", id=listing.id), "ABORTED")
        self.assertFalse((server.state / "snapshots").exists())


if __name__ == "__main__":
    main()
