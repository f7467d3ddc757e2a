// SEG-Y and Seismic Unix: layout, headers, index, placement and gathers.

#include <algorithm>
#include <array>
#include <cmath>

#include "common/formats/geometry/frame.h"
#include "common/formats/traces/segy_writer.h"
#include "common/formats/traces/survey_index.h"
#include "tests/fuzz/harness.h"

using namespace fwi;

extern "C" int LLVMFuzzerInitialize(int*, char***) {
  const auto survey = [](double dt, bool seismic_unix) {
    return [=](const std::filesystem::path& path) {
      Gather gather = Gather::Silent({10, 0, 5}, {{0, 0, 8}, {20, 0, 8}, {40, 1, 8}}, {4, dt, 0});
      gather.samples[1] = 1;
      SegyWriter writer(path, {gather.time, 6, {{0, 0, 0}, {99, 99, 99}}, "", seismic_unix});
      writer.Write(gather, 1, std::array<std::int64_t, 3>{0, 2, 4});
      writer.Write(gather, 2, std::array<std::int64_t, 3>{1, 3, 5});
      writer.Commit();
    };
  };
  AddSeed("revision1", survey(0.004, false));
  AddSeed("revision2", survey(0.0001234, false));
  AddSeed("su", survey(0.004, true));
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  FuzzInput input(data, size);
  IndexOptions options{.group_by = static_cast<GroupBy>(input.Take(2)),
                       .need_positions = input.Take(2) == 1,
                       .need_time = input.Take(2) == 1};
  if (input.Take(2) == 1) options.format.set_allow_truncated(true);
  if (input.Take(2) == 1) options.format.set_receiver_depth_byte(237);
  if (input.Take(4) == 1) options.format.set_sample_type("int24");
  if (input.Take(4) == 1) options.format.set_samples(3);
  const InputFile file = input.File(std::array{"input", "input.sgy", "input.su"}[input.Take(3)]);

  AllowRefusal([&] {
    const SurveyIndex index = IndexSurvey({file}, options);
    for (int number = 0; number < std::ssize(index.geometry.gathers); ++number) {
      const Gather gather = ReadGather(index, number);
      Expect(gather.traces() == index.geometry.gathers[number].traces(), "the indexed traces");
      Expect(std::ranges::all_of(gather.samples, [](float x) { return std::isfinite(x); }),
             "finite samples");
    }
    CheckPlacement(index.geometry, {}, {{11, 1 + 10 * input.Take(2), 11}, {10, 10, 10}}, "input");
  });
  return 0;
}
