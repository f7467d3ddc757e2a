"""A server and a pool with a cable between them, and neither a network nor a file in common.

The test must run in network and mount namespaces of its own, which become the server's.
"""

import os
import time

import jobs
from harness import BIN, MPI_SETTINGS, ServiceTest, Word, run, skip, until

SERVER = "10.213.0.1"
# Hides the test's folders, and keeps the one file that a remote pool would be given.
HIDE_FILES = """
exec 3<"$1" && mount -t tmpfs tmpfs "$3" && cat <&3 >"$3/access.toml" &&
test ! -e "$1" && exec mpirun -n 2 "$2/fwi-worker" --access "$3/access.toml"
"""


class Partition(ServiceTest):
    def cut_for(self, seconds: float, lease_seconds: int | None = None) -> str:
        """Cuts the cable in the middle of a job, which must still end well. Returns its log.

        With `lease_seconds`, the cut lasts at least until the server has given the pool up.
        """
        run("ip", "link", "set", "lo", "up")
        expected = jobs.reference(jobs.invert(), *jobs.LONGER)
        far = self.box.start("unshare", "--net", "sleep", "infinity")
        here = os.readlink("/proc/self/ns/net")
        until(lambda: os.readlink(f"/proc/{far.pid}/ns/net") != here, "the second namespace")
        there: list[Word] = ["nsenter", "--target", far.pid, "--net"]
        cable = f"ip link add name near type veth peer name far netns {far.pid}"
        if run(*cable.split(), status=None).returncode != 0:
            skip("this kernel has no virtual Ethernet")
        self.addCleanup(run, "ip", "link", "delete", "near")
        for command in (f"address add {SERVER}/30 dev near", "link set near up"):
            run("ip", *command.split())
        for command in ("address add 10.213.0.2/30 dev far", "link set far up", "link set lo up"):
            run(*there, "ip", *command.split())

        config = f"lease_seconds = {lease_seconds}" if lease_seconds else ""
        self.box.brake()
        server = self.server(f'listen = "{SERVER}"\n[scheduler]\nshot_attempts = 100\n{config}')
        job = server.submit(jobs.invert(), *jobs.LONGER)
        hidden = self.path.parent
        self.assertEqual(hidden, jobs.folder().parent)
        isolated: list[Word] = [*there, "unshare", "--mount", "sh", "-c", HIDE_FILES, "sh"]
        self.box.start(*isolated, server.worker_access, BIN, hidden, environment=MPI_SETTINGS)
        server.await_status(job, lambda status: status["iteration"] > 0)

        run(*there, "ip", "link", "set", "far", "down")
        self.box.release_brake()
        mended = time.monotonic() + seconds
        if lease_seconds:
            server.await_pools(0)
        else:
            time.sleep(seconds / 3)
        stalled = server.status(job)
        time.sleep(max(mended - time.monotonic(), 1))
        # One evaluation may have come in whole before the cut.
        self.assertLessEqual(server.status(job)["checkpoint"], stalled["checkpoint"] + 1)
        self.assertEqual(stalled["state"], "running")
        run(*there, "ip", "link", "set", "far", "up")
        self.assert_same_results(server.finish(job), expected)
        return self.box.output(server.process)
