#include "common/rpc/shot_input.h"

#include <limits>
#include <stdexcept>
#include <vector>

#include "common/rpc/content_hash.h"
#include "fwi/v1/pool_service.pb.h"

namespace fwi {
namespace {

/// No field has the number 0, so no serialised message begins with this byte.
constexpr char kShotHeaderMark = '\0';
constexpr std::size_t kLargestMessage = std::numeric_limits<int>::max();

/// In the order of ShotHeader::samples.
std::vector<v1::Gather*> InputGathers(v1::ShotInput& input) {
  std::vector<v1::Gather*> gathers;
  if (input.observed().has_gather()) gathers.push_back(input.mutable_observed()->mutable_gather());
  if (input.synthetic().has_gather()) {
    gathers.push_back(input.mutable_synthetic()->mutable_gather());
  }
  return gathers;
}

void RequireSoundInput(bool sound) {
  if (!sound) throw std::invalid_argument("a shot's input arrived damaged");
}

}  // namespace

ShotEncoder::ShotEncoder(v1::ShotInput input, WireLayout layout) {
  if (layout == WireLayout::kDense) {
    if (input.ByteSizeLong() > kLargestMessage) throw std::length_error("a gather exceeds 2 GB");
    bytes_.AppendCopy(input.SerializeAsString());
    return;
  }
  v1::ShotHeader header;
  for (v1::Gather* gather : InputGathers(input)) {
    header.add_samples(gather->samples_size());
    samples_.emplace_back().Swap(gather->mutable_samples());
  }
  *header.mutable_input() = std::move(input);
  bytes_.AppendCopy({kShotHeaderMark});
  bytes_.AppendHeader(header);
  for (const auto& samples : samples_) {
    bytes_.AppendView(BytesOf(std::span<const float>(samples.data(), samples.size())));
  }
}

v1::ShotInput DecodeShot(std::string_view bytes) {
  v1::ShotHeader header;
  v1::ShotInput& input = *header.mutable_input();
  if (!bytes.starts_with(kShotHeaderMark)) {
    RequireSoundInput(bytes.size() <= kLargestMessage &&
                      input.ParseFromArray(bytes.data(), static_cast<int>(bytes.size())));
    return std::move(input);
  }
  ByteReader reader(bytes.substr(1));
  reader.ReadHeader(header);
  const std::vector<v1::Gather*> gathers = InputGathers(*header.mutable_input());
  RequireSoundInput(header.samples_size() == std::ssize(gathers));
  for (int i = 0; i < header.samples_size(); ++i) {
    reader.ReadSamples(header.samples(i), *gathers[i]->mutable_samples());
  }
  RequireSoundInput(reader.left() == 0);
  return std::move(*header.mutable_input());
}

}  // namespace fwi
