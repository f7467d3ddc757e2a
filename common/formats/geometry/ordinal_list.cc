#include "common/formats/geometry/ordinal_list.h"

#include "common/base/error.h"
#include "common/base/limits.h"

namespace fwi {
namespace {

void AppendVarint(std::int64_t value, std::string& bytes) {
  for (; value >= 0x80; value >>= 7) bytes += static_cast<char>(0x80 | (value & 0x7f));
  bytes += static_cast<char>(value);
}

// Gives 0, which no run holds, when the bytes run out or the number is too long.
std::int64_t TakeVarint(std::string_view& bytes) {
  std::int64_t value = 0;
  for (int shift = 0; shift < 35 && !bytes.empty(); shift += 7) {
    const auto byte = static_cast<unsigned char>(bytes.front());
    bytes.remove_prefix(1);
    value |= std::int64_t{byte & 0x7f} << shift;
    if (byte < 0x80) return value;
  }
  return 0;
}

}  // namespace

void OrdinalList::Append(std::int64_t ordinal) {
  Expect(ordinal > last_, "increasing ordinals");
  if (repeats_ > 0 && ordinal - last_ != step_) {
    AppendVarint(step_, closed_runs_);
    AppendVarint(repeats_, closed_runs_);
    repeats_ = 0;
  }
  step_ = ordinal - last_;
  last_ = ordinal;
  ++repeats_;
  ++size_;
}

std::string OrdinalList::Encode() const {
  std::string bytes = closed_runs_;
  if (repeats_ > 0) {
    AppendVarint(step_, bytes);
    AppendVarint(repeats_, bytes);
  }
  return bytes;
}

std::vector<std::int64_t> OrdinalList::Decode(std::string_view encoded) {
  std::vector<std::int64_t> ordinals;
  std::int64_t ordinal = -1;
  while (!encoded.empty()) {
    const std::int64_t step = TakeVarint(encoded);
    const std::int64_t repeats = TakeVarint(encoded);
    if (step == 0 || repeats == 0 || std::ssize(ordinals) + repeats > limits::kTracesPerGather) {
      throw InputError("a gather's list of traces is damaged.");
    }
    for (std::int64_t i = 0; i < repeats; ++i) ordinals.push_back(ordinal += step);
  }
  return ordinals;
}

}  // namespace fwi
