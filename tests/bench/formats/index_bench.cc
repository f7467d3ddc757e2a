// Time and memory of indexing a large 3D survey. The largest file takes 2.4 GB in $TMPDIR.

#include <benchmark/benchmark.h>
#include <sys/resource.h>
#include <unistd.h>

#include <random>

#include "common/base/error.h"
#include "common/formats/io/output_file.h"
#include "common/formats/io/samples.h"
#include "common/formats/traces/survey_index.h"

namespace fwi {
namespace {

enum Order { kByShot, kByReceiver, kShuffled };

// Seismic Unix traces of one sample, with shots and receivers on grids 100 positions wide.
void WriteSurvey(const std::filesystem::path& path, int traces, int receivers, Order order) {
  constexpr std::endian kLittle = std::endian::little;
  const int shots = traces / receivers;
  std::mt19937 random(1);
  OutputFile file(path);
  std::string block;
  for (int trace = 0; trace < traces; ++trace) {
    const int place = order == kShuffled ? static_cast<int>(random() % traces) : trace;
    const int shot = order == kByReceiver ? place % shots : place / receivers;
    const int receiver = order == kByReceiver ? place / shots : place % receivers;
    block.append(244, '\0');
    char* const header = &block[block.size() - 244];
    for (const auto& [byte, value] : {std::pair{9, shot + 1},
                                      {41, -70},
                                      {49, 5},
                                      {73, 500'000 + shot % 100 * 50},
                                      {77, 6'000'000 + shot / 100 * 50},
                                      {81, 500'000 + receiver % 100 * 50},
                                      {85, 6'000'000 + receiver / 100 * 50}}) {
      Store(value, kLittle, header + byte - 1);
    }
    Store<std::uint16_t>(1, kLittle, header + 114);
    Store<std::uint16_t>(4000, kLittle, header + 116);
    if (block.size() < 1 << 20 && trace + 1 < traces) continue;
    file.Append(block);
    block.clear();
  }
  file.Commit();
}

void Index(benchmark::State& state) {
  const auto path = std::filesystem::temp_directory_path() / fmt::format("index-{}.su", ::getpid());
  WriteSurvey(path, state.range(0), state.range(1), static_cast<Order>(state.range(2)));
  for ([[maybe_unused]] auto iteration : state) {
    state.counters["gathers"] = IndexSurvey({InputFile::At(path)}, {}).geometry.gathers.size();
  }
  std::filesystem::remove(path);
  // The process's peak so far: run one case alone for its own figure.
  rusage usage{};
  ::getrusage(RUSAGE_SELF, &usage);
  state.counters["peak_MB"] = usage.ru_maxrss / 1e3;
}

BENCHMARK(Index)
    ->ArgNames({"traces", "receivers", "order"})
    ->ArgsProduct({{1'000'000, 10'000'000}, {5000, 50}, {kByShot, kByReceiver, kShuffled}})
    ->Iterations(1)
    ->Unit(benchmark::kSecond);

}  // namespace
}  // namespace fwi
