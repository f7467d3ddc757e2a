// The text decoder, the number parser, the table reader and each table on it.

#include <algorithm>
#include <cmath>

#include "common/formats/geometry/geometry_table.h"
#include "common/formats/text/decode.h"
#include "common/formats/text/first_break_table.h"
#include "common/formats/text/wavelet_table.h"
#include "common/formats/text/well_log_table.h"
#include "tests/fuzz/harness.h"

using namespace fwi;
using std::string_view_literals::operator""sv;

extern "C" int LLVMFuzzerInitialize(int*, char***) {
  AddTextSeed(
      "geometry",
      "\ufeffTitle\r\nShot;SX (ft);sz;\"rx\";rz\r\n1;1.234,5;5;2,5D+01;5\r\n;;\r\n2;0;5;1;5\r\n");
  AddTextSeed("wavelet", "# time_s amplitude\n0 0\n0.002 1.5-103 # peak\n0.004 -1\n");
  AddTextSeed("picks", "shot\trx\try\ttime\n\tm\tm\tms\n1\t0\t0\t250\n1\t10\t0\tNaN\n");
  AddTextSeed("numbered-picks", "shot,trace,time\n1,1,0.2\n1,2,-1\n");
  AddTextSeed("log", "depth [m] | vp [km/s]\n0 | 1.5\n10 | -999.25\n");
  AddTextSeed("utf16",
              "\xff\xfe"
              "0\0 \0"
              "1\0\n\0.\0"
              "1\0 \0"
              "2\0"sv);
  return 0;
}

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const FuzzInput input(data, size);
  const InputFile file = input.File("input");
  AllowRefusal([&] {
    const std::string text = DecodeText(input.bytes(), file.name);
    Expect(text.find('\r') == std::string::npos, "plain line ends");
  });
  AllowRefusal([&] {
    const Geometry geometry = ReadGeometryTable(file);
    std::int64_t traces = 0;
    for (const GatherEntry& gather : geometry.gathers)
      traces += std::ssize(gather.ordinals.Expand());
    Expect(traces == geometry.traces, "each row in one gather");
  });
  AllowRefusal([&] {
    const Signal wavelet = ReadWavelet(file);
    Expect(wavelet.time.dt > 0 && std::isfinite(wavelet.time.end()), "a time axis");
  });
  AllowRefusal([&] {
    MatchFirstBreaks(ReadFirstBreaks(file), 1, Gather::Silent({}, {{0, 0, 0}, {10, 0, 0}}, {1, 1}));
  });
  AllowRefusal([&] { Expect(std::ranges::is_sorted(ReadWellLog(file).depth), "sorted depths"); });
  return 0;
}
