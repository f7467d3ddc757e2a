"""One survey and one model, saved in many forms, must give one misfit and one gradient.

The files are written here with NumPy and h5py, and go through upload, planning and a pool.
"""

import json

import h5py
import numpy as np
from harness import ServiceTest, main, scratch

FOOT = 0.3048
SPACING = 20.0
DT = 0.004
JOB = """kind = "gradient"

[model]
vp = "start.f32"
shape = {shape}
spacing = 20.0
sponge = 6
vp_bounds = [1400.0, 2600.0]

[survey]
geometry = "geometry.csv"
duration = 0.8
dt = 0.004

[data]
observed = "clean.sgy"

[source]
ricker = 7.0
delay = 0.2

[[stage]]
misfit = {{ type = "l2" }}
"""
SHORT_FIELDS = (29, 69, 71, 109, 115, 117)
SAMPLE_TYPES = {1: "u4", 2: "i4", 5: "f4", 6: "f8"}


def ibm(values):
    fraction, power = np.frexp(np.abs(values).astype(float))
    exponent = -(-power.astype(np.int64) // 4)
    digits = np.ldexp(fraction, 24 + power - 4 * exponent).astype(np.int64)
    return np.where(values == 0, 0, (values < 0) * 2**31 | (exponent + 64) << 24 | digits)


def traces(samples, fields, order=">", code=5, dt=DT):
    """Trace headers and samples. `fields` maps a header byte to one value or one for each trace."""
    fields = {115: samples.shape[1], 117: round(dt * 1e6)} | fields
    types = [order + ("i2" if byte in SHORT_FIELDS else "i4") for byte in fields]
    layout = {
        "names": [*map(str, fields), "samples"],
        "formats": [*types, (order + SAMPLE_TYPES[code], samples.shape[1])],
        "offsets": [*(byte - 1 for byte in fields), 240],
    }
    records = np.zeros(len(samples), np.dtype(layout))
    for byte, value in fields.items():
        records[str(byte)] = np.round(np.broadcast_to(value, len(samples))).astype(np.int64)
    records["samples"] = ibm(samples) if code == 1 else samples
    return records.tobytes()


def segy(samples, fields, order=">", code=5, dt=DT, binary=None, encoding="cp037", extra=""):
    head = bytearray("C 1 a survey".ljust(3200).encode(encoding) + bytes(400))
    shorts = {3217: round(dt * 1e6), 3221: samples.shape[1], 3225: code} | (binary or {})
    for byte, value in shorts.items():
        head[byte - 1 : byte + 1] = np.array(value).astype(order + "u2").tobytes()
    return bytes(head) + extra.encode(encoding) + traces(samples, fields, order, code, dt)


def positions(rows, unit=1.0, divisor=100):
    """The header fields of rows of shot, sx, sy, sz, rx, ry, rz."""
    sx, sy, sz, rx, ry, rz = rows[:, 1:].T * divisor / unit
    scalars = {69: -divisor, 71: -divisor}
    return scalars | {9: rows[:, 0], 41: -rz, 49: sz, 73: sx, 77: sy, 81: rx, 85: ry}


def turned(rows, azimuth, east, north):
    moved = rows.copy()
    for x in (1, 4):
        place = (rows[:, x] + 1j * rows[:, x + 1]) * np.exp(1j * np.radians(90 - azimuth))
        moved[:, x], moved[:, x + 1] = east + place.real, north + place.imag
    return moved


def table(rows):
    return "shot,sx,sy,sz,rx,ry,rz\n" + "".join(",".join(map(str, row)) + "\n" for row in rows)


class FormsTest(ServiceTest):
    def prepare(self, shape, sources, receivers):
        self.fwid = self.server()
        self.fwid.pool()
        self.folder = scratch() / "données de mer"
        self.folder.mkdir()
        self.job = self.save("job.toml", JOB.format(shape=list(shape)))
        self.rows = np.array(
            [(n + 1, *source, *point) for n, source in enumerate(sources) for point in receivers],
            float,
        )
        nodes = np.indices(shape)
        self.vp = (1500 + 25 * nodes[-1] + 4 * nodes[0] + 2 * nodes[1]).astype("<f4")
        self.save("start.f32", self.vp.tobytes())
        self.save("true.f32", (self.vp * 1.05).astype("<f4").tobytes())
        self.save("geometry.csv", table(self.rows))
        self.data = self.simulate()
        self.fields = positions(self.rows)
        self.save("clean.sgy", segy(self.data, self.fields))
        self.expected = self.gradient()
        self.assertGreater(self.expected[0], 0)

    def prepare_line(self):
        receivers = [(35.5 + 45 * k, 0, 32.25) for k in range(10)]
        self.prepare((26, 16), [(110.5, 0, 25), (390, 0, 25)], receivers)

    def save(self, name, content):
        path = self.folder / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    def simulate(self, *pairs):
        job = self.fwid.submit(self.job, "kind=simulate", "model.vp=true.f32", *pairs)
        words = np.fromfile(self.fwid.finish(job) / "shots.sgy", ">f4", offset=3600)
        return words.reshape(len(self.rows), -1)[:, 60:].astype(np.float32)

    def gradient(self, *pairs):
        out = self.fwid.finish(self.fwid.submit(self.job, *pairs))
        with h5py.File(out / "gradient.h5") as file:
            misfit = json.loads((out / "summary.json").read_text())["misfit"]
            return misfit, file["vp"][...].astype(float)

    def same(self, form, *pairs, within=0.0):
        with self.subTest(form):
            misfit, gradient = self.gradient(*pairs)
            error = max(
                abs(misfit / self.expected[0] - 1),
                np.linalg.norm(gradient - self.expected[1]) / np.linalg.norm(self.expected[1]),
            )
            print(f"{form}: {error:.1e}")
            self.assertLessEqual(error, within)

    def same_traces(self, form, content, *pairs, within=0.0):
        self.save("form.dat", content)
        self.same(form, "data.observed=form.dat", *pairs, within=within)

    def same_model(self, form, content, keys="", *pairs, within=0.0):
        if content is not None:
            self.save("model.dat", content)
        self.same(form, f'model.vp={{ file = "model.dat"{keys} }}', *pairs, within=within)

    def test_traces(self):
        self.prepare_line()
        data, fields, same = self.data, self.fields, self.same_traces
        same("little-endian, ASCII", segy(data, fields, "<", encoding="ascii"))
        same("doubles", segy(data, fields, code=6))
        same("IBM floats", segy(data, fields, code=1), within=2e-5)
        same("Seismic Unix, big-endian", traces(data, fields))
        same("Seismic Unix, little-endian", traces(data, fields, "<"))
        ended = " " * 3200 + "((SEG: EndText))".ljust(3200)
        same("revision 1", segy(data, fields, binary={3501: 256, 3505: 2}, extra=ended))
        same("revision 2", segy(data, fields, binary={3501: 512, 3505: -1}, extra=ended))
        feet = positions(self.rows, FOOT, 10000)
        same("feet", segy(data, feet, binary={3255: 2}), within=2e-5)
        same("feet, declared", traces(data, feet), "data.format.length_units=ft", within=2e-5)
        same("recording delay", segy(data[:, 5:], fields | {109: 20}), within=2e-5)
        dead = {byte: np.append(np.broadcast_to(v, len(data)), 0) for byte, v in fields.items()}
        dead[29] = np.append(np.ones(len(data)), 2)
        same("a dead trace", segy(np.vstack([data, data[:1] * np.nan]), dead))
        same("no record numbers", segy(data, fields | {9: 0}))

        order = np.random.default_rng(1).permutation(len(data))
        for number, part in enumerate(np.split(order, 4)):
            self.save(f"part {number}.SGY", segy(data[part], positions(self.rows[part]) | {9: 1}))
        self.same("shuffled among files", "data.observed=part *.SGY", within=2e-6)

        overrides = "source_x_byte = 181, receiver_x_byte = 185, coordinate_scalar = -100, "
        overrides += "source_depth = 25, receiver_depth = 32.25, dt = 0.004"
        moved = segy(data, {181: fields[73], 185: fields[81]}, dt=0)
        same("overrides", moved, f"data.format={{ {overrides} }}")
        judi = segy(data, fields | {41: -fields[41], 45: fields[49], 49: 0})
        same("depths as elevations", judi, "data.format.elevation_is_depth=true")

        utm = segy(data, positions(turned(self.rows, 90, 512345.67, 6712345.89)))
        same("UTM", utm, "model.origin=[512345.67, 0]", within=2e-6)
        line = segy(data, positions(turned(self.rows, 217, 512345, 6712345)))
        frame = "model.frame={ azimuth = 217, origin = [512345, 6712345] }"
        same("a line at 217 degrees, to 1 cm", line, frame, within=2e-3)

        # The misfit is a sum over samples, which depends a little on their interval.
        fine = self.simulate("survey.dt=2e-5")
        self.assertGreater(fine.shape[1], 32767)
        same("40,001 samples", segy(fine, fields, dt=2e-5), within=5e-4)

    def test_integer_samples(self):
        # Integers need a gain, which the wavelet shares.
        self.prepare_line()
        time = np.arange(200) * 0.002
        a = (np.pi * 7 * (time - 0.2)) ** 2
        np.savetxt(self.folder / "w.txt", np.c_[time, 2.0**30 * (1 - 2 * a) * np.exp(-a)])
        self.expected = (self.expected[0] * 2.0**60, self.expected[1] * 2.0**60)
        content = segy(np.round(self.data * 2.0**30), self.fields, code=2)
        wavelet = ("source.ricker=", "source.delay=", "source.file=w.txt")
        self.same_traces("32-bit integers", content, *wavelet, within=1e-3)

    def test_text(self):
        self.prepare_line()
        bare = segy(self.data, {})
        plain = table(self.rows)
        local = "Ligne 7\r\n\r\n" + plain.upper().replace(",", ";").replace(".", ",")
        fortran = "".join(
            "  ".join(f"{value:.6E}".replace("E", "D") for value in row[::-1]) + "\n"
            for row in self.rows
        )
        for form, content in (
            ("a geometry table", plain),
            ("UTF-16, semicolons, decimal commas", local.encode("utf-16")),
            ("reordered, Fortran exponents", "\ufeff# rz ry rx sz sy sx shot\n" + fortran),
        ):
            self.save("géométrie 1.txt", content)
            self.same_traces(form, bare, "data.format.geometry=géométrie 1.txt")
        self.save("job.toml", self.job.read_text().replace("\n", "\r\n").encode("utf-16"))
        self.same("a job file in UTF-16 with CRLF")

    def test_models(self):
        self.prepare_line()
        vp, same = self.vp, self.same_model
        with h5py.File(self.folder / "model.dat", "w") as file:
            file.create_dataset("runs/start", data=vp.astype(">f8"), compression="gzip")
            file["runs/other"] = 2 * vp
        same("HDF5", None, ', dataset = "runs/start"')
        for form, array, keys in (
            ("NumPy, Fortran order", np.asfortranarray(vp, float), ""),
            ("NumPy, transposed", vp.T.copy(), ', axes = "zx"'),
        ):
            with (self.folder / "model.dat").open("wb") as file:
                np.save(file, array)
            same(form, None, keys)
        columns = {181: SPACING * np.arange(len(vp))}
        same("SEG-Y", segy(vp, columns, code=1, dt=SPACING / 1000), "", "model.spacing=")
        self.save("vp.rsf@", vp.tobytes())
        header = 'n1=16 d1=0.02 unit1="km" n2=26 d2=0.02 unit2="km" in="/elsewhere/vp.rsf@"\n'
        same("RSF", header, "", "model.shape=", "model.spacing=")
        same("raw, swapped", vp.T.astype(">f4").tobytes(), ', byte_order = "big", axes = "zx"')
        same("km/s", (vp / 1000).tobytes(), ', units = "km/s"', within=2e-5)
        same("ft/s", (vp / FOOT).tobytes(), ', units = "ft/s"', within=2e-5)

        # Density that is linear in depth is the same on any grid.
        def density(step):
            depth = step * np.indices((int(500 / step) + 1, int(300 / step) + 1))[1]
            return (1 + depth / 300).astype("<f4")

        self.save("rho.f32", (1000 * density(20)).tobytes())
        self.expected = self.gradient("model.rho=rho.f32")
        self.save("rho.f32", density(50).tobytes())
        coarse = '{ file = "rho.f32", shape = [11, 7], spacing = 50, units = "g/cm3" }'
        self.same("g/cm3 on a coarser grid", f"model.rho={coarse}", within=2e-5)

    def test_turned_volume(self):
        receivers = [(x, y, 32) for x in (30, 150, 250) for y in (25, 175)]
        self.prepare((15, 11, 9), [(70, 60, 25)], receivers)
        survey = segy(self.data, positions(turned(self.rows, 70, 512345, 6712345)))
        placed = ("model.origin=[512345, 6712345, 0]", "model.frame={ azimuth = 70 }")
        self.same_traces("a turned volume, to 1 cm", survey, *placed, within=2e-3)

        x, y = SPACING * np.indices((11, 15))[::-1].reshape(2, -1)
        columns = turned(np.c_[x, x, y, x, x, y, x], 70, 512345, 6712345)
        volume = self.vp.transpose(1, 0, 2).reshape(-1, 9)
        fields = {71: -100, 181: 100 * columns[:, 1], 185: 100 * columns[:, 2]}
        content = segy(volume, fields, dt=SPACING / 1000)
        form = "its frame from the model's SEG-Y headers"
        self.same_model(form, content, "", "data.observed=form.dat", within=2e-3)


if __name__ == "__main__":
    main()
