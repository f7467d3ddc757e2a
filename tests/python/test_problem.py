"""otfwi.Problem: one function of vp, whatever happens to the server."""

import contextlib
import sys
import tomllib
from concurrent.futures import ThreadPoolExecutor

import h5py
import jobs
import numpy as np
import otfwi
from harness import ROOT, ServiceTest, main, run, until
from wire import Wire

X, Z = np.meshgrid(*(20.0 * np.arange(n) for n in jobs.SHAPE), indexing="ij")
BUMP = np.exp(-((X - 380) ** 2 + (Z - 200) ** 2) / 120**2)


class ProblemTest(ServiceTest):
    def connect(self, config=""):
        self.fwid = self.server(config)
        self.fwid.pool()
        return otfwi.connect(self.fwid.access)

    def test_a_private_service_gives_the_gradient_jobs_result(self):
        with h5py.File(jobs.reference(jobs.gradient()) / "gradient.h5") as file:
            expected = file["vp"][()]
        with otfwi.Problem(jobs.gradient(), ranks=2) as problem:
            vp = problem.model["vp"]
            value, gradient = problem.evaluate(vp)
            np.testing.assert_array_equal(problem.fixed, Z < 10)
            np.testing.assert_array_equal(gradient.astype("f4"), np.where(Z < 10, 0, expected))
            self.assertEqual((problem.bounds, problem.spacing), ((1700, 2600), (20, 20)))
            flat = problem.evaluate(np.where(problem.fixed, np.nan, vp).ravel())
            self.assertEqual(flat[0], value)
            np.testing.assert_array_equal(flat[1], gradient.ravel())
            for message, bad in {
                r"2700 m/s at node \[0, 1\].*vp_bounds": vp + 700,
                "nan m/s": vp * np.nan,
                r"shape \(25, 41\)": vp.T,
            }.items():
                with self.assertRaisesRegex(otfwi.InputError, message):
                    problem.evaluate(bad)
            self.assertEqual(problem.evaluate(vp)[0], value)
        with self.assertRaisesRegex(otfwi.Error, "closed"):
            problem.evaluate(vp)

    def test_the_gradient_is_the_derivative_of_the_value(self):
        connection = self.connect()
        for job, settings in (
            (jobs.gradient(), {"model.vp_bounds": None}),
            (jobs.invert(), {"stage.spacing": 27, "model.rho": "gardner"}),
            (jobs.invert(), {"stage.spacing": 15, "model.topography": 30, "stage.misfit": "w2"}),
            (jobs.invert(), {"source.estimate": True, "source.ricker": None, "stage.misfit": "l2"}),
        ):
            with (
                self.subTest(settings),
                otfwi.Problem(job, connection, settings=settings) as problem,
            ):
                problem.evaluate(problem.model["vp"])
                vp, step = problem.model["vp"] + 60 * BUMP, 2 * np.roll(BUMP, 4, 0)
                difference = (problem.evaluate(vp + step)[0] - problem.evaluate(vp - step)[0]) / 2
                slope = (problem.evaluate(vp)[1] * step).sum()
                self.assertAlmostEqual(slope / difference, 1, delta=0.01)
        self.assertEqual(connection.jobs(), [])

    def test_an_inversion_keeps_one_time_step_as_a_gradient_job_does(self):
        connection = self.connect()
        settings = {"model.sponge": None, "stage.band": [2, 9], "source.match_amplitude": False}
        values = []
        for kind in ("gradient", "invert"):
            with otfwi.Problem(
                jobs.gradient(), connection, settings=settings | {"kind": kind}
            ) as problem:
                values.append(problem.evaluate(problem.model["vp"])[0])
        self.assertEqual(values[0], values[1])

    def test_gains_and_wavelet_stay_until_renewed_through_eviction_and_a_restart(self):
        connection = self.connect("[scheduler]\nactive_jobs = 1")
        settings = {"source.estimate": True, "source.ricker": None}
        with otfwi.Problem(jobs.invert(), connection, settings=settings, progress=False) as problem:
            start = problem.model["vp"]
            first = problem.evaluate(start)[0]
            moved = problem.evaluate(start + 100 * BUMP)
            otfwi.run(jobs.gradient(), connection, progress=False)
            self.assertEqual(problem.evaluate(start + 100 * BUMP)[0], moved[0])

            connection.job(1).pause()
            with ThreadPoolExecutor(1) as thread:
                pending = thread.submit(problem.evaluate, start + 100 * BUMP)
                wire = Wire(self.fwid.access)
                until(lambda: wire.call("GetProblem", id="1").evaluating, "the model to arrive")
                self.fwid.kill()
                self.fwid.start()
                connection.job(1).resume()
                np.testing.assert_array_equal(pending.result()[1], moved[1])

            renewed = problem.evaluate(start + 100 * BUMP, renew=True)[0]
            self.assertLess(renewed, 0.99 * moved[0])
            self.assertGreater(abs(problem.evaluate(start)[0] / first - 1), 0.01)

    def test_an_automatic_job_gives_the_function_of_its_first_band(self):
        job = tomllib.loads(jobs.gradient().read_text()) | {"kind": "invert", "auto": {}}
        job["model"] |= {"fixed_above": None, "sea_floor": "model"}
        with contextlib.chdir(jobs.folder()), otfwi.Problem(job, ranks=1) as problem:
            vp, step = problem.model["vp"], 2 * BUMP
            slope = (problem.evaluate(vp)[1] * step).sum()
            difference = (problem.evaluate(vp + step)[0] - problem.evaluate(vp - step)[0]) / 2
        self.assertAlmostEqual(slope / difference, 1, delta=0.01)

    def test_the_scipy_example_moves_towards_the_true_model(self):
        example = ROOT / "docs/examples/scipy_inversion.py"
        lines = run(sys.executable, example, jobs.gradient(), self.path / "vp.npy", 8).stdout
        self.assertLess(float(lines.splitlines()[-1].split()[1]), 0.05)
        true = np.fromfile(jobs.folder() / "true.f32", "<f4").reshape(jobs.SHAPE)
        error = np.linalg.norm(np.load(self.path / "vp.npy") - true)
        self.assertLess(error, 0.8 * np.linalg.norm(2000 - true))

    def test_a_model_larger_than_a_message_goes_in_pieces(self):
        settings = {"model.vp": 2000, "model.shape": [1500, 400], "solver.aperture": 100}
        with otfwi.Problem(jobs.gradient(), self.connect(), settings=settings) as problem:
            vp = problem.model["vp"]
            value, gradient = problem.evaluate(vp)
            self.assertTrue(gradient[:40].any() and not gradient[60:].any())
            vp[-1, -1] = 2500
            self.assertEqual(problem.evaluate(vp)[0], value)
            vp[-1, -1] = 2700
            with self.assertRaisesRegex(otfwi.InputError, r"node \[1499, 399\]"):
                problem.evaluate(vp)

    def test_jobs_that_cannot_serve_are_refused_and_removed(self):
        connection = self.connect()
        with self.assertRaisesRegex(otfwi.InputError, r"simulate\.toml:1: kind .* has no gradient"):
            otfwi.Problem(jobs.simulate(), connection)
        muted = {"stage.tail_mute": {"velocity": 1e6, "time": -9}}
        problem = otfwi.Problem(jobs.gradient(), connection, settings=muted)
        with self.assertRaisesRegex(otfwi.Error, "leaves no data"):
            problem.evaluate(problem.model["vp"])
        problem = otfwi.Problem(jobs.gradient(), connection)
        self.assertIn("next model", connection.job().status()["reason"])
        connection.job().cancel()
        with self.assertRaisesRegex(otfwi.Error, "cancelled by"):
            problem.evaluate(problem.model["vp"])
        self.assertEqual(connection.jobs(), [])

    def test_the_server_refuses_calls_that_make_no_sense(self):
        server = self.server()
        wire, ordinary = Wire(server.access), server.submit(jobs.gradient())
        self.assertEqual(wire.code("GetProblem", id=ordinary), "FAILED_PRECONDITION")
        with otfwi.Problem(jobs.gradient(), otfwi.connect(server.access)):
            model = {"id": "last", "number": 1, "size": 8, "data": bytes(8)}
            for change in ({"number": 0}, {"size": 4}, {"size": 1 << 60}, {"data": bytes(3)}):
                self.assertEqual(wire.code("Evaluate", **model | change), "INVALID_ARGUMENT")
            other = Wire(server.client("other").access)
            self.assertEqual(other.code("Evaluate", **model | {"id": "2"}), "PERMISSION_DENIED")
            code = wire.code("ReadProblemArray", id="last", name="gradient")
            self.assertEqual(code, "FAILED_PRECONDITION")
            wire.call("Evaluate", **model)
            self.assertEqual(wire.code("Evaluate", **model | {"number": 2}), "FAILED_PRECONDITION")
            server.pool()
            refusal = until(lambda: wire.call("GetProblem", id="last").refusal, "the refusal")
            self.assertIn("vp has 2 values", refusal)


if __name__ == "__main__":
    main()
