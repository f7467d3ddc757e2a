#include "common/evaluation/capabilities.h"

#include <array>

#include "fwi/v1/evaluation.pb.h"

namespace fwi {
namespace {

struct Capability {
  const char* name;
  bool (*is_needed)(const v1::Evaluation&);
};

bool IsPressure(const std::string& kind) { return kind.empty() || kind == "pressure"; }

constexpr std::array<Capability, 14> kCapabilities{{
    {"default sponge",
     [](const v1::Evaluation& work) { return work.propagation().sponge_for_fast_waves(); }},
    {"matched layer",
     [](const v1::Evaluation& work) { return work.propagation().matched_layer(); }},
    {"8th order", [](const v1::Evaluation& work) { return work.propagation().order() == 8; }},
    {"fitted time step",
     [](const v1::Evaluation& work) { return work.propagation().fit_time_step(); }},
    {"gain matching", [](const v1::Evaluation& work) { return work.match_amplitude(); }},
    {"geophones and forces",
     [](const v1::Evaluation& work) {
       return !IsPressure(work.data().component()) || !IsPressure(work.source_type());
     }},
    {"topography", [](const v1::Evaluation& work) { return work.propagation().topography(); }},
    {"true offsets", [](const v1::Evaluation& work) { return work.true_offsets(); }},
    {"normalisation",
     [](const v1::Evaluation& work) {
       return work.stage().has_normalize() && work.stage().normalize() != "none";
     }},
    {"cut arrivals", [](const v1::Evaluation& work) { return work.has_unfiltered_wavelet(); }},
    {"wavelets by shot",
     [](const v1::Evaluation& work) { return work.has_shot_wavelets() || work.spectra_by_shot(); }},
    {"polarity",
     [](const v1::Evaluation& work) {
       return work.task() == v1::Evaluation::POLARITY || work.has_reversal();
     }},
    {"gradients beside vp",
     [](const v1::Evaluation& work) { return !work.propagation().extra_gradients().empty(); }},
    {"migration",
     [](const v1::Evaluation& work) { return work.task() == v1::Evaluation::MIGRATE; }},
}};

}  // namespace

std::vector<std::string> Capabilities() {
  std::vector<std::string> names;
  names.reserve(kCapabilities.size());
  for (const Capability& capability : kCapabilities) names.emplace_back(capability.name);
  return names;
}

std::vector<std::string> NeedsOf(const v1::Evaluation& evaluation) {
  std::vector<std::string> names;
  for (const Capability& capability : kCapabilities) {
    if (capability.is_needed(evaluation)) names.emplace_back(capability.name);
  }
  return names;
}

}  // namespace fwi
