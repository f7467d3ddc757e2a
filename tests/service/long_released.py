"""The first release's programs together with this one's.

FWI_RELEASED names the folder of its programs. Without it they are built from the repository.
"""

import functools
import os
from pathlib import Path

import jobs
from harness import BIN, ROOT, Client, Server, ServiceTest, main, run, scratch, until

RELEASE = "e93a78f"
BUILD_SECONDS = 1500
# Its sums are several chunks long, and mostly zero.
WIDE = ("model.vp=2000", "model.shape=[500,500]")
# With the jobs' explicit sponge, the first release computes these as any other does.
PLAIN = ("source.match_amplitude=false",)
ANCHORED = (*PLAIN, "stage.misfit.amplitude=initial")


@functools.cache
def released() -> Path:
    if given := os.environ.get("FWI_RELEASED"):
        return Path(given).resolve()
    source = scratch()
    run("git", "-C", ROOT, "archive", "-o", source / "source.tar", RELEASE)
    run("tar", "-C", source, "-xf", source / "source.tar")
    run("cmake", "-S", source, "-B", source / "build", "-G", "Ninja")
    parallel = len(os.sched_getaffinity(0))
    targets = ("fwid", "fwictl", "fwi-worker")
    run("ninja", "-C", source / "build", "-j", parallel, *targets, seconds=BUILD_SECONDS)
    return source / "build/bin"


def cases() -> list[tuple[Path, tuple[str, ...]]]:
    return [
        (jobs.simulate(), ()),
        (jobs.compare(), ()),
        (jobs.gradient(), WIDE),
        (jobs.invert(), ANCHORED),
    ]


class ReleasedTest(ServiceTest):
    def test_its_fwictl_and_its_pools_get_this_fwids_own_results(self) -> None:
        server = self.server("scheduler.batch_seconds = 0")  # Many leases, each with few anchors.
        client = Client(server.access, released())
        server.pool(ranks=2, programs=released())
        for beside_a_new_pool in (False, True):
            if beside_a_new_pool:
                server.pool()
                server.await_pools(2)
            for job, pairs in cases():
                with self.subTest(job=job.name, beside_a_new_pool=beside_a_new_pool):
                    out = client.finish(client.submit(job, *pairs))
                    self.assert_same_results(out, jobs.reference(job, *pairs))
        self.assertTrue(all(pool["shots_done"] > 0 for pool in client.pools()))

    def test_this_releases_pools_give_its_fwid_the_results_of_its_own(self) -> None:
        results = []
        for programs in (released(), BIN):
            server = Server(self.box, programs=released())
            server.pool(ranks=2, programs=programs)
            client = Client(server.access, released())
            results.append([client.finish(client.submit(job, *pairs)) for job, pairs in cases()])
        for ours, theirs in zip(*results, strict=True):
            self.assert_same_results(ours, theirs)

    def test_its_pool_is_not_given_what_it_would_compute_otherwise(self) -> None:
        server = self.server()
        client = Client(server.access, released())
        server.pool("--name", "veteran", programs=released())
        job = client.submit(jobs.invert())
        until(lambda: "veteran is of an older release" in client.status(job)["reason"], "a reason")
        server.pool()
        self.assert_same_results(client.finish(job), jobs.reference(jobs.invert()))


if __name__ == "__main__":
    main()
