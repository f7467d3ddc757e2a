#pragma once

#include <cstddef>

namespace fwi {

/// Raised whenever an older program would misread a newer one.
inline constexpr const char* kProtocolVersion = "1";
inline constexpr const char* kProtocolKey = "fwi-protocol";

/// The capability of a pool that knows WireLayout::kTiled.
inline constexpr const char* kTilesCapability = "tiles";

enum class WireLayout {
  /// That of the first release: sums whole, and samples inside messages.
  kDense,
  /// Only the tiles of a sum that exist, and samples behind the messages.
  kTiled,
};

/// Bulk data crosses in pieces of this size.
inline constexpr std::size_t kChunkBytes = 2 << 20;
inline constexpr int kMaxMessageBytes = 32 << 20;

/// Both ends ping this often, and drop a connection that then stays silent for twice as long.
inline constexpr int kKeepaliveMilliseconds = 10'000;

}  // namespace fwi
