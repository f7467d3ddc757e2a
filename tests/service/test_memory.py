"""A rank's whole process against its budget and against what `fwictl check` predicts."""

import h5py
import numpy as np
from harness import BIN, ServiceTest, main, peak_gigabytes, predicted_gigabytes, run

SHAPE = (64, 56, 38)
JOB = """
kind = "gradient"

[model]
vp = "start.npy"
spacing = 40.0
epsilon = "epsilon.npy"
rho = "gardner"
qp = 60.0
sea_floor = 100.0
sponge = 10

[survey]
sources = { first = [1200.0, 1100.0, 60.0] }
receivers = [{ first = [50.0, 50.0, 60.0], last = [2450.0, 2150.0, 60.0], count = 2000 }]
duration = 1.4
dt = 0.008

[data]
observed = "shots.sgy"

[source]
ricker = 4.0

[[stage]]
misfit = { type = "gsot" }
"""


class MemoryTest(ServiceTest):
    def test_each_storage_keeps_to_the_budget_and_the_prediction(self):
        depth = np.broadcast_to(np.linspace(0, 1, SHAPE[2], dtype=np.float32), SHAPE)
        for name, values in (
            ("start", 1500 + 900 * depth),
            ("true", 1500 + 1000 * depth),
            ("epsilon", 0.1 * depth),
        ):
            np.save(self.path / name, values)
        job = self.path / "job.toml"
        job.write_text(JOB)
        server = self.server()

        def on_a_new_pool(*pairs):
            pool = server.pool("--threads", 1)
            out = server.finish(server.submit(job, *pairs), seconds=900)
            peak = peak_gigabytes(pool)
            pool.terminate()
            pool.wait()
            return out, peak

        made, _ = on_a_new_pool("kind=simulate", "model.vp=true.npy")
        (made / "shots.sgy").rename(self.path / "shots.sgy")
        sanitized = "libasan" in run("ldd", BIN / "fwi-worker").stdout  # It takes its own memory.
        gradients = []
        for storage, budget in (("snapshots", 1), ("auto", 0.15), ("carfs", 0.25)):
            with self.subTest(storage):
                pairs = (f"solver.storage={storage}", f"solver.memory_gb={budget}")
                out, peak = on_a_new_pool(*pairs)
                predicted = predicted_gigabytes(job, *pairs)
                print(f"{storage}: {peak:.3f} GB, predicted {predicted}")
                if not sanitized:
                    self.assertLessEqual(peak, budget)
                    self.assertAlmostEqual(peak / predicted, 1, delta=0.25)
                with h5py.File(out / "gradient.h5") as file:
                    gradients.append(file["vp"][:].astype(float))
                difference = np.linalg.norm(gradients[-1] - gradients[0])
                self.assertLess(difference, 0.01 * np.linalg.norm(gradients[0]))


if __name__ == "__main__":
    main()
