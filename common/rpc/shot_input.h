#pragma once

#include <deque>
#include <string_view>

#include "common/rpc/protocol.h"
#include "common/rpc/wire_bytes.h"
#include "fwi/v1/evaluation.pb.h"

namespace fwi {

/// A shot's input as ReadShot gives it. The tiled layout makes no second copy of the samples.
class ShotEncoder {
 public:
  /// Throws std::length_error for an input of more than 2 GB in the dense layout.
  ShotEncoder(v1::ShotInput input, WireLayout layout);

  const ScatteredBytes& bytes() const { return bytes_; }

 private:
  std::deque<google::protobuf::RepeatedField<float>> samples_;
  ScatteredBytes bytes_;
};

/// From either layout. Throws std::invalid_argument for bytes that are neither.
v1::ShotInput DecodeShot(std::string_view bytes);

}  // namespace fwi
