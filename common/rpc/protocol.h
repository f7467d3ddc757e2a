#pragma once

#include <cstddef>

namespace fwi {

/// Raised whenever an older program would misread a newer one.
inline constexpr const char* kProtocolVersion = "1";
inline constexpr const char* kProtocolKey = "fwi-protocol";

/// Bulk data crosses in pieces of this size.
inline constexpr std::size_t kChunkBytes = 2 << 20;
inline constexpr int kMaxMessageBytes = 32 << 20;

/// Both ends ping this often, and drop a connection that then stays silent for twice as long.
inline constexpr int kKeepaliveMilliseconds = 10'000;

}  // namespace fwi
