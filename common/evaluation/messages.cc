#include "common/evaluation/messages.h"

#include <algorithm>

#include "common/base/error.h"

namespace fwi {
namespace {

TimeAxis AxisOf(const v1::TimeAxis& message) {
  return {message.samples(), message.dt(), message.start()};
}

template <typename Number>
std::array<Number, 3> Triple(const google::protobuf::RepeatedField<Number>& values, int first = 0) {
  Expect(values.size() >= first + 3, "three coordinates in a message");
  return {values[first], values[first + 1], values[first + 2]};
}

SpongeRule SpongeRuleOf(const v1::Propagation& message) {
  if (message.matched_layer()) return SpongeRule::kMatchedLayer;
  return message.sponge_for_fast_waves() ? SpongeRule::kFastWaves : SpongeRule::kFirstRelease;
}

}  // namespace

v1::TimeAxis ToMessage(const TimeAxis& time) {
  v1::TimeAxis message;
  message.set_samples(time.samples);
  message.set_dt(time.dt);
  message.set_start(time.start);
  return message;
}

v1::Grid ToMessage(const Grid& grid) {
  v1::Grid message;
  message.mutable_shape()->Add(grid.shape.begin(), grid.shape.end());
  message.mutable_spacing()->Add(grid.spacing.begin(), grid.spacing.end());
  message.mutable_origin()->Add(grid.origin.begin(), grid.origin.end());
  return message;
}

Grid FromMessage(const v1::Grid& message) {
  return {Triple(message.shape()), Triple(message.spacing()), Triple(message.origin())};
}

v1::Signal ToMessage(const Signal& signal) {
  v1::Signal message;
  *message.mutable_time() = ToMessage(signal.time);
  message.mutable_values()->Add(signal.values.begin(), signal.values.end());
  return message;
}

Signal FromMessage(const v1::Signal& message) {
  Expect(message.values_size() == message.time().samples(), "a signal to fill its time axis");
  return {AxisOf(message.time()), {message.values().begin(), message.values().end()}};
}

v1::Gather ToMessage(const Gather& gather) {
  v1::Gather message;
  message.mutable_source()->Add(gather.source.begin(), gather.source.end());
  for (const Point& receiver : gather.receivers) {
    message.mutable_receivers()->Add(receiver.begin(), receiver.end());
  }
  *message.mutable_time() = ToMessage(gather.time);
  message.mutable_samples()->Add(gather.samples.begin(), gather.samples.end());
  return message;
}

Gather FromMessage(const v1::Gather& message) {
  std::vector<Point> receivers;
  for (int first = 0; first < message.receivers_size(); first += 3) {
    receivers.push_back(Triple(message.receivers(), first));
  }
  Gather gather =
      Gather::Silent(Triple(message.source()), std::move(receivers), AxisOf(message.time()));
  Expect(message.samples().empty() || message.samples_size() == std::ssize(gather.samples),
         "a gather to fill its time axis");
  std::ranges::copy(message.samples(), gather.samples.begin());
  return gather;
}

v1::Propagation ToMessage(const WavePlan& plan) {
  v1::Propagation message;
  *message.mutable_grid() = ToMessage(plan.grid);
  const MediumLimits& limits = plan.limits;
  message.set_min_vp(limits.min_vp);
  message.set_max_vp(limits.max_vp);
  message.set_max_epsilon(limits.max_epsilon);
  message.set_min_q(limits.min_q);
  message.set_density_contrast(limits.density_contrast);
  message.set_anisotropic(limits.anisotropic);
  message.set_rms_vp(limits.rms_vp);
  const WaveSettings& settings = plan.settings;
  message.set_max_hz(settings.max_hz);
  message.set_dominant_hz(settings.dominant_hz);
  message.set_free_surface(settings.free_surface);
  message.set_topography(settings.topography);
  message.set_sponge_for_fast_waves(!settings.sponge &&
                                    settings.sponge_rule == SpongeRule::kFastWaves);
  message.set_matched_layer(settings.matched_layer());
  message.set_fit_time_step(settings.fit_time_step);
  if (settings.order != 4) message.set_order(settings.order);
  if (settings.sponge) message.set_sponge(*settings.sponge);
  if (settings.q_band)
    message.mutable_q_band()->Add(settings.q_band->begin(), settings.q_band->end());
  if (settings.reference_hz) message.set_reference_hz(*settings.reference_hz);
  if (settings.aperture) message.set_aperture(*settings.aperture);
  if (settings.extra.rho) message.add_extra_gradients("rho");
  if (settings.extra.qp) message.add_extra_gradients("qp");
  if (settings.extra.epsilon) message.add_extra_gradients("epsilon");
  message.set_storage(std::string(Name(settings.storage)));
  message.set_memory_budget(settings.memory_budget);
  return message;
}

WavePlan FromMessage(const v1::Propagation& message, bool gradient) {
  const MediumLimits limits{.min_vp = message.min_vp(),
                            .max_vp = message.max_vp(),
                            .max_epsilon = message.max_epsilon(),
                            .min_q = message.min_q(),
                            .density_contrast = message.density_contrast(),
                            .anisotropic = message.anisotropic(),
                            .rms_vp = message.rms_vp()};
  WaveSettings settings{.max_hz = message.max_hz(),
                        .dominant_hz = message.dominant_hz(),
                        .free_surface = message.free_surface(),
                        .topography = message.topography(),
                        .order = message.has_order() ? message.order() : 4,
                        .sponge_rule = SpongeRuleOf(message),
                        .fit_time_step = message.fit_time_step(),
                        .gradient = gradient,
                        .storage = StorageNamed(message.storage()),
                        .memory_budget = message.memory_budget()};
  if (message.has_sponge()) settings.sponge = message.sponge();
  if (message.q_band_size() == 2) settings.q_band = {message.q_band(0), message.q_band(1)};
  if (message.has_reference_hz()) settings.reference_hz = message.reference_hz();
  if (message.has_aperture()) settings.aperture = message.aperture();
  if (gradient) settings.extra = ExtraGradientsNamed(message.extra_gradients());
  return PlanWaves(FromMessage(message.grid()), limits, settings);
}

Storage StorageNamed(std::string_view name) {
  for (const Storage storage : {Storage::kSnapshots, Storage::kCheckpoints, Storage::kCarfs}) {
    if (name == Name(storage)) return storage;
  }
  return Storage::kAuto;
}

ExtraGradients ExtraGradientsNamed(const google::protobuf::RepeatedPtrField<std::string>& names) {
  const auto has = [&](const char* name) {
    return std::count(names.begin(), names.end(), name) > 0;
  };
  return {.rho = has("rho"), .qp = has("qp"), .epsilon = has("epsilon")};
}

std::string GradientSumOf(const std::string& parameter) {
  return parameter == "vp" ? "gradient" : "gradient_" + parameter;
}

std::string ImageSumOf(int offset_class) { return "image_" + std::to_string(offset_class); }

Component ComponentOfSource(const std::string& type) {
  return type == "force" ? Component::kVz : Component::kPressure;
}

BandPass BandOf(const v1::Stage& stage) {
  return stage.band().empty() ? BandPass{} : BandPass{stage.band(0), stage.band(1)};
}

}  // namespace fwi
