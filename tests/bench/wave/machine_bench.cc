// The limits of one core, to set beside the solver's rates: how fast it updates arrays in place
// from each level of memory, and how fast it multiplies and adds.

#include <benchmark/benchmark.h>
#include <hwy/aligned_allocator.h>

#include <algorithm>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "tests/bench/wave/machine_bench.cc"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace fwi::HWY_NAMESPACE {

namespace hn = hwy::HWY_NAMESPACE;

/// Four arrays side by side, each read and written.
void UpdateArrays(float* values, std::size_t count) {
  const hn::ScalableTag<float> d;
  const std::size_t quarter = count / 4;
  for (std::size_t i = 0; i < quarter; i += hn::Lanes(d)) {
#pragma GCC unroll 4
    for (int array = 0; array < 4; ++array) {
      float* at = values + array * quarter + i;
      hn::Store(hn::Neg(hn::Load(d, at)), d, at);
    }
  }
}

/// Ten independent chains. Returns the number of multiplications and additions.
double MultiplyAndAdd(float* value) {
  constexpr int kRounds = 100'000;
  const hn::ScalableTag<float> d;
  const auto factor = hn::Set(d, *value);
  const auto start = [&](float i) HWY_ATTR { return hn::Set(d, i); };
  auto a = start(0), b = start(1), c = start(2), e = start(3), f = start(4);
  auto g = start(5), h = start(6), j = start(7), k = start(8), l = start(9);
  const auto advance = [&](auto&... chains)
                           HWY_ATTR { ((chains = hn::MulAdd(chains, factor, factor)), ...); };
  for (int round = 0; round < kRounds; ++round) advance(a, b, c, e, f, g, h, j, k, l);
  *value = hn::GetLane(
      hn::Add(hn::Add(hn::Add(hn::Add(a, b), hn::Add(c, e)), hn::Add(hn::Add(f, g), hn::Add(h, j))),
              hn::Add(k, l)));
  return 20.0 * kRounds * hn::Lanes(d);
}

}  // namespace fwi::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace fwi {
namespace {

HWY_EXPORT(UpdateArrays);
HWY_EXPORT(MultiplyAndAdd);

/// Counts each byte once, although it is both read and written.
void Bandwidth(benchmark::State& state) {
  const std::size_t count = state.range(0) * 256 + 1280;  // The arrays do not share cache sets.
  const auto values = hwy::AllocateAligned<float>(count);
  std::fill_n(values.get(), count, 1.0F);
  while (state.KeepRunning()) HWY_DYNAMIC_DISPATCH(UpdateArrays)(values.get(), count);
  state.counters["bytes"] = {4.0 * count, benchmark::Counter::kIsIterationInvariantRate};
}
BENCHMARK(Bandwidth)
    ->Name("Machine/Bandwidth")
    ->ArgName("KiB")
    ->Arg(256)
    ->Arg(4 << 10)
    ->Arg(12 << 10)
    ->Arg(256 << 10);

void Arithmetic(benchmark::State& state) {
  double flops = 0;
  while (state.KeepRunning()) {
    float value = 0.5F;
    flops = HWY_DYNAMIC_DISPATCH(MultiplyAndAdd)(&value);
  }
  state.counters["flops"] = {flops, benchmark::Counter::kIsIterationInvariantRate};
}
BENCHMARK(Arithmetic)->Name("Machine/Arithmetic");

}  // namespace
}  // namespace fwi
#endif
