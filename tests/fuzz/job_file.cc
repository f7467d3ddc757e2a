// The job-file reader, and --set with the input's last line.

#include "client/jobfile/job_file.h"

#include "common/formats/text/decode.h"
#include "common/job/job_keys.h"
#include "tests/fuzz/harness.h"

using namespace fwi;

extern "C" int LLVMFuzzerInitialize(int*, char***) {
  AddTextSeed("invert", R"(name = "seed"
kind = "invert"
seed = 1
[model]
vp = { file = "start.f32", units = "km/s", shape = [851, 176] }
rho = "gardner"
epsilon = 0.1
spacing = 20.0
frame = { azimuth = 30, origin = [5e5, 6_000_000] }
[data]
observed = ["a*.sgy", 'server:/b.sgy']
format.dt = 0.004
[source]
ricker = 5.0
[[stage]]
misfit = { type = "gsot", tau = 0.35 }
band = [2.5, 5.0]
[[stage]]
iterations = 12
# stage[2].misfit.type=l2)");
  AddTextSeed("auto", R"([model]
vp = "start.h5"
topography = "ground.csv"
[data]
observed = "land.sgy"
component = "vz"
[auto]
max_hz = 12
holdout = [3, 8]
[prior]
vp_min = 900
[[prior.well]]
x = 400
log = "well.las"
# auto.core_hours=2)");
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const FuzzInput input(data, size);
  AllowRefusal([&] {
    const std::string text = DecodeText(input.bytes(), "job.toml");
    const JobFile file = ParseJobFile(text, "/jobs/job.toml");
    AllowRefusal([&] { ResolveKeys(file.job); });
    if (const std::size_t comment = text.rfind("# "); comment != std::string::npos) {
      ParseJobFile(text, "/jobs/job.toml", {text.substr(comment + 2)});
    }
  });
  return 0;
}
