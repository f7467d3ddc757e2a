"""However an interpreter ends, it leaves no process, no file and no unfinished job."""

import os
import signal
import sys
from pathlib import Path

import jobs
import otfwi
from harness import ServiceTest, family, main, processes_naming, scratch, send, until

# On so fine a grid, an evaluation takes minutes.
ENDLESS = {"stage.spacing": 0.5, "source.match_polarity": False}
PRELUDE = """
import os, signal, sys, time, otfwi
signal.signal(signal.SIGINT, signal.default_int_handler)
job, access = sys.argv[1:]
server = otfwi.connect(access) if access else None
options = {"settings": %r, "ranks": None if server else 2}
"""
EVALUATE = """
with otfwi.Problem(job, server, **options) as problem:
    problem.evaluate(problem.model["vp"])
"""
RUN = "otfwi.run(job, server, **options)"


def is_alive(process_id):
    try:
        return ") Z " not in Path(f"/proc/{process_id}/stat").read_text()
    except OSError:
        return False


class CleanupTest(ServiceTest):
    def start(self, script, access=""):
        self.temporary = scratch()
        command = (sys.executable, "-c", PRELUDE % ENDLESS + script, jobs.invert(), access)
        return self.box.start(*command, environment={"TMPDIR": str(self.temporary)})

    def await_shots(self, access=None):
        access = access or until(lambda: [*self.temporary.rglob("access.toml")], "fwid")[0]
        connection = otfwi.connect(access)
        until(lambda: any(job["pools"] for job in connection.jobs()), "shots to start")
        return connection

    def leftovers(self):
        return [*self.temporary.iterdir(), *processes_naming(self.temporary)]

    def test_a_private_service_goes_with_an_interrupted_or_killed_interpreter(self):
        for script in (EVALUATE, RUN):
            for number in (signal.SIGINT, signal.SIGKILL):
                with self.subTest(script=script, signal=number):
                    python = self.start(script)
                    self.await_shots()
                    members = family(python)
                    os.killpg(python.pid, number)
                    python.wait()
                    if number == signal.SIGINT:
                        self.assertIn("KeyboardInterrupt", self.box.output(python))
                        self.assertEqual([*self.temporary.iterdir()], [])
                    until(lambda: not self.leftovers(), "the folder to go")
                    until(lambda members=members: not any(map(is_alive, members)), "the ranks")

    def test_a_shared_server_keeps_no_problem_and_no_running_job(self):
        server = self.server()
        server.pool()
        for script, states in ((EVALUATE, []), (RUN, ["cancelled"])):
            for number in (signal.SIGINT, signal.SIGKILL):
                with self.subTest(script=script, signal=number):
                    python = self.start(script, server.access)
                    connection = self.await_shots(server.access)
                    os.killpg(python.pid, number)
                    until(lambda: not self.leftovers(), "the folder to go")
                    self.assertEqual([job["state"] for job in connection.jobs()], states)
                    if states:
                        connection.job().remove()

    def test_an_exception_without_a_with_block_and_a_forked_child_leave_nothing(self):
        python = self.start("""
problem = otfwi.Problem(job, ranks=1)
if os.fork() == 0:
    sys.exit()
os.wait()
print(problem.evaluate(problem.model["vp"])[0] > 0, flush=True)
raise RuntimeError("the optimiser has a bug")
""")
        self.assertEqual(python.wait(), 1)
        self.assertRegex(self.box.output(python), "(?s)^True.*has a bug\n$")
        self.assertEqual([*self.temporary.iterdir()], [])
        until(lambda: not self.leftovers(), "the pool to end")

    def test_the_server_removes_a_problem_whose_machine_has_died(self):
        server = self.server("[scheduler]\nlease_seconds = 2")  # A problem gets ten leases.
        script = "problem = otfwi.Problem(job, server)\nprint('open', flush=True)\ntime.sleep(999)"
        python = self.start(script, server.access)
        until(lambda: "open" in self.box.output(python), "the problem")
        connection = otfwi.connect(server.access)
        self.assertEqual([job["kind"] for job in connection.jobs()], ["problem"])
        send(python, signal.SIGSTOP)
        # Children first: the system wakes a stopped orphan, which would close the problem itself.
        for member in reversed(family(python)):
            os.kill(member, signal.SIGKILL)
        until(lambda: "client has gone" in self.box.output(server.process), "the problem to expire")
        until(lambda: not connection.jobs(), "its removal")


if __name__ == "__main__":
    main()
