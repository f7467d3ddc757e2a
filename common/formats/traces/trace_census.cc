#include "common/formats/traces/trace_census.h"

#include <fmt/format.h>

#include <algorithm>
#include <vector>

#include "common/formats/io/words.h"

namespace fwi {
namespace {

constexpr std::string_view kUnmarkedName = "unmarked";

}  // namespace

bool TraceCensus::Admits(const TraceHeader& header) const {
  if (header.kind == TraceKind::kSensor) return SensorName(header.code) == Name(component_);
  return header.kind == TraceKind::kUnmarked || header.dead() || header.code == data_code_;
}

void TraceCensus::Count(const TraceHeader& header) {
  if (header.dead()) return;
  const bool admitted = Admits(header);
  if (admitted) ++live_;
  if (header.kind == TraceKind::kSensor) {
    ++sensors_[SensorName(header.code)];
  } else if (admitted) {
    ++sensors_[kUnmarkedName];
  } else {
    ++auxiliary_codes_[header.code];
    if (header.kind == TraceKind::kForeign) ++foreign_codes_[header.code];
  }
}

std::int64_t TraceCensus::auxiliary() const {
  std::int64_t sum = 0;
  for (const auto& [code, count] : auxiliary_codes_) sum += count;
  return sum;
}

std::string TraceCensus::DescribeSensors() const {
  std::vector<std::string> parts;
  parts.reserve(sensors_.size());
  for (const auto& [name, count] : sensors_) parts.push_back(fmt::format("{} {}", count, name));
  return Joined(parts, ", ");
}

std::string TraceCensus::DescribeAuxiliary() const {
  constexpr std::size_t kMostCodes = 12;
  std::vector<std::string> codes;
  bool counted = false;
  for (const auto& [code, count] : auxiliary_codes_) {
    if (KindOfCode(code, false) == TraceKind::kUnmarked) {
      counted = true;
    } else if (codes.size() <= kMostCodes) {
      codes.push_back(codes.size() < kMostCodes ? std::to_string(code) : "...");
    }
  }
  std::vector<std::string> grounds;
  if (!codes.empty()) grounds.push_back("coded " + Joined(codes, ", ") + " in bytes 29-30");
  if (counted) grounds.emplace_back("counted in bytes 3215-3216");
  return fmt::format("{} ({})", Counted(auxiliary(), "auxiliary trace"), Joined(grounds, ", or "));
}

std::optional<TraceCensus> TraceCensus::SecondChoice(bool any_component) const {
  if (live_ > 0) return std::nullopt;
  if (sensors_.empty() && !foreign_codes_.empty()) {
    const auto commonest =
        std::ranges::max_element(foreign_codes_, {}, [](const auto& code) { return code.second; });
    return TraceCensus(component_, commonest->first);
  }
  for (const Component other : {Component::kVz, Component::kVx, Component::kVy}) {
    if (any_component && sensors_.contains(Name(other))) return TraceCensus(other);
  }
  return std::nullopt;
}

std::string TraceCensus::Fault() const {
  if (live_ > 0 || (sensors_.empty() && auxiliary_codes_.empty())) return {};
  if (sensors_.empty()) return fmt::format("holds only {}.", DescribeAuxiliary());
  std::vector<std::string> choices;
  for (const std::string_view name : kComponentNames) {
    if (sensors_.contains(name)) choices.push_back(fmt::format("\"{}\"", name));
  }
  return fmt::format(
      "has no {} trace: by the codes in bytes 29-30 it holds {}. {}", Name(component_),
      DescribeSensors(),
      choices.empty()
          ? "Rotate them to the model's axes and code them 12, 13 or 14, or if they lie "
            "along the one in data.component, code them 1."
          : "Set data.component = " + Joined(choices, " or ") + ".");
}

std::string TraceCensus::Warning() const {
  std::vector<std::string> others;
  for (const auto& [name, count] : sensors_) {
    if (name == kUnmarkedName || name == Name(component_)) continue;
    others.push_back(Counted(count, fmt::format("{} trace", name)));
  }
  std::vector<std::string> sentences;
  if (!others.empty()) {
    sentences.push_back(fmt::format("left out {}, as data.component is \"{}\"",
                                    Joined(others, " and "), Name(component_)));
  }
  if (!auxiliary_codes_.empty()) sentences.push_back("left out " + DescribeAuxiliary());
  if (data_code_) {
    sentences.push_back(fmt::format(
        "no trace is coded as a seismic record in bytes 29-30, so those coded {} are taken as one",
        *data_code_));
  }
  return sentences.empty() ? "" : Joined(sentences, "; ") + ".";
}

}  // namespace fwi
