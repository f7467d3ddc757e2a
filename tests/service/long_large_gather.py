"""A gather that is larger than any protobuf message. It takes 12 GB of memory and 7 GB of disk."""

import json

import jobs
import numpy as np
from harness import ServiceTest, main

RECEIVERS = 55_000
SAMPLES = 10_000
SECONDS = 1200
FILE_HEADER_BYTES = 3600
TRACE_HEADER_VALUES = 60


class LargeGatherTest(ServiceTest):
    def test_it_comes_from_a_rank_and_goes_to_one(self) -> None:
        self.assertGreater(4 * RECEIVERS * SAMPLES, 2**31)
        server = self.server()
        server.pool(ranks=2)
        record = ("survey.dt=0.00005", "survey.duration=0.49995", "solver.memory_gb=16")
        shots = []
        for receivers in (2, RECEIVERS):  # The first and the last lie at the same places.
            geometry = self.path / f"{receivers}.csv"
            jobs.write_geometry(geometry, shots=1, receivers=receivers)
            job = server.submit(jobs.simulate(), f"survey.geometry={geometry}", *record)
            shots.append(server.finish(job, SECONDS) / "shots.sgy")
        few, many = (
            np.memmap(path, ">f4", "r", FILE_HEADER_BYTES).reshape(
                -1, TRACE_HEADER_VALUES + SAMPLES
            )
            for path in shots
        )
        self.assertEqual(len(many), RECEIVERS)
        expected = few[:, TRACE_HEADER_VALUES:]
        self.assertGreater(abs(expected[-1]).max(), 0)
        np.testing.assert_allclose(
            many[[0, -1], TRACE_HEADER_VALUES:], expected, atol=1e-5 * abs(expected).max()
        )

        # The farthest traces come last in the gather. Only they are compared.
        farthest = 760 - 90
        keys = ("stage.band=[2,9]", f"stage.offsets=[{farthest - 0.001},9999]", record[-1])
        misfits = []
        for path in shots:
            job = server.submit(jobs.gradient(), f"data.observed={path}", *keys)
            summary = server.finish(job, SECONDS) / "summary.json"
            misfits.append(json.loads(summary.read_text())["misfit"])
        self.assertAlmostEqual(misfits[1] / misfits[0], 1, delta=0.01)


if __name__ == "__main__":
    main()
