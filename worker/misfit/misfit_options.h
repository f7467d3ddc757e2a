#pragma once

#include <optional>

namespace fwi {

enum class MisfitType { kL2, kGsot, kGsotGather, kW2, kW2Global, kKr };

enum class GsotAmplitude { kObserved, kInitial, kEnvelope };
enum class GsotSolver { kExact, kAuction };
enum class GsotScaling { kAmplitude, kTime };
enum class W2Normalization { kLinear, kSplit, kSquare, kExp };

/// For `gsot` and `gsot-gather`.
struct GsotOptions {
  std::optional<double> tau;    ///< Seconds.
  double tau_time_slope = 0;    ///< Seconds of tau for each second after the shot.
  double tau_offset_slope = 0;  ///< Seconds of tau for each metre of offset.
  GsotAmplitude amplitude = GsotAmplitude::kObserved;
  GsotSolver solver = GsotSolver::kExact;
  GsotScaling scaling = GsotScaling::kAmplitude;
  std::optional<double> lateral;  ///< Metres; `gsot-gather` only.

  bool operator==(const GsotOptions&) const = default;
};

/// For `w2` and `w2-global`.
struct W2Options {
  double shift = 1.1;
  W2Normalization normalization = W2Normalization::kLinear;  ///< `w2` only.

  bool operator==(const W2Options&) const = default;
};

struct KrOptions {
  std::optional<double> velocity;  ///< m/s.
  std::optional<double> bound;     ///< Metres.
  int iterations = 50;

  bool operator==(const KrOptions&) const = default;
};

/// proto/fwi/v1/misfit.proto explains each option. An empty one is derived from each observed
/// gather. Only the group that belongs to `type` is read.
struct MisfitOptions {
  MisfitType type = MisfitType::kL2;
  GsotOptions gsot;
  W2Options w2;
  KrOptions kr;

  bool operator==(const MisfitOptions&) const = default;
};

}  // namespace fwi
