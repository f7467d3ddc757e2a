#include "client/files/findings.h"

#include <fmt/format.h>

#include <array>
#include <cmath>
#include <ostream>
#include <utility>

#include "client/files/file_options.h"
#include "common/formats/io/words.h"
#include "common/formats/text/decode.h"

namespace fwi {
namespace {

std::string JsonString(std::string_view text) {
  std::string quoted = "\"";
  for (const char c : Snippet(text, std::string::npos)) {
    if (c == '"' || c == '\\') quoted += '\\';
    quoted += c == '\t' ? ' ' : c;
  }
  return quoted + '"';
}

std::string JsonNumber(double value) {
  return std::isfinite(value) ? fmt::format("{}", value + 0.0) : "null";
}

std::string JsonNumbers(std::span<const double> values) {
  std::vector<std::string> words;
  for (const double value : values) words.push_back(JsonNumber(value));
  return "[" + Joined(words, ", ") + "]";
}

}  // namespace

void Findings::Line(std::string_view label, std::string_view text) {
  lines_ += fmt::format("{:<11} {}\n", label, text);
}

void Findings::Warn(std::string warning) { warnings_.push_back(std::move(warning)); }

void Findings::Add(std::string_view key, std::string_view json) {
  members_ += fmt::format("  \"{}\": {},\n", key, json);
}

void Findings::Text(std::string_view key, std::string_view value) { Add(key, JsonString(value)); }

void Findings::Flag(std::string_view key, bool value) { Add(key, value ? "true" : "false"); }

void Findings::Number(std::string_view key, double value) { Add(key, JsonNumber(value)); }

void Findings::Numbers(std::string_view key, std::span<const double> values) {
  Add(key, JsonNumbers(values));
}

void Findings::Counts(std::string_view key,
                      const std::map<std::string_view, std::int64_t>& counts) {
  std::string members;
  for (const auto& [name, count] : counts)
    members += fmt::format("{}\"{}\": {}", members.empty() ? "" : ", ", name, count);
  Add(key, "{" + members + "}");
}

void Findings::Bounds(std::string_view key, const Box& box) {
  const auto range = [&](int axis) {
    return JsonNumbers(std::array{box.low[axis], box.high[axis]});
  };
  Add(key, box.empty()
               ? "null"
               : fmt::format(R"({{"x": {}, "y": {}, "z": {}}})", range(kX), range(kY), range(kZ)));
}

void Findings::Print(bool json, std::ostream& out) const {
  if (json) {
    std::vector<std::string> quoted;
    quoted.reserve(warnings_.size());
    for (const std::string& warning : warnings_) quoted.push_back(JsonString(warning));
    out << "{\n" << members_ << "  \"warnings\": [" << Joined(quoted, ", ") << "]\n}\n";
    return;
  }
  out << lines_;
  std::string warnings;
  for (const std::string& warning : warnings_) warnings += "warning: " + warning + "\n";
  if (!warnings.empty()) warnings.pop_back();
  if (!warnings.empty()) out << '\n' << WithSettingHint(warnings) << '\n';
}

}  // namespace fwi
