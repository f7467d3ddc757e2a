#pragma once

#include <cstdint>

/// Sizes beyond which input is refused before anything large is allocated. docs/formats.md lists
/// them for users.
namespace fwi::limits {

inline constexpr std::int64_t kJobFileBytes = 4 << 20;
/// Tables and arrays inside one another.
inline constexpr int kJobFileNesting = 16;
inline constexpr int kStages = 1'000;

inline constexpr std::int64_t kGridCells = 4'000'000'000;
inline constexpr int kNodesPerAxis = 1'000'000;

inline constexpr int kSamplesPerTrace = 10'000'000;
inline constexpr std::int64_t kTraces = 2'000'000'000;
inline constexpr int kTraceFiles = 1'000'000;
inline constexpr int kGathers = 2'000'000;
inline constexpr int kTracesPerGather = 10'000'000;
inline constexpr std::int64_t kSamplesPerGather = 2'000'000'000;

inline constexpr int kTextLineBytes = 1 << 20;
inline constexpr std::int64_t kTableRows = 200'000'000;
/// The header of a NumPy or RSF file.
inline constexpr int kArrayHeaderBytes = 4 << 20;

}  // namespace fwi::limits
