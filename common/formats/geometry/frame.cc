#include "common/formats/geometry/frame.h"

#include <algorithm>
#include <cmath>
#include <numbers>

#include "common/base/error.h"
#include "fwi/v1/formats.pb.h"

namespace fwi {

Frame::Frame(const v1::Frame& options, const Grid& grid)
    : flat_(grid.dimensions() == 2), survey_pivot_(grid.origin), model_pivot_(grid.origin) {
  const double azimuth = options.has_azimuth() ? options.azimuth() : 90;
  if (!(std::abs(azimuth) <= 360)) {
    throw InputError("frame.azimuth = {} must lie between -360 and 360 degrees.", azimuth);
  }
  const auto on_earth = [](double value) { return std::abs(value) <= 1e9; };
  if (!options.origin().empty() &&
      (options.origin_size() != 2 || !std::ranges::all_of(options.origin(), on_earth))) {
    throw InputError("frame.origin must be [x, y]: where the model's first node is in the survey.");
  }
  if (options.has_max_crossline() && !(options.max_crossline() >= 0)) {
    throw InputError("frame.max_crossline = {} must not be negative.", options.max_crossline());
  }
  if (flat_ && azimuth != 90 && options.origin().empty()) {
    throw InputError(
        "frame.azimuth needs frame.origin = [x, y] in 2D: where the model's first column is in "
        "the survey.");
  }
  if (!options.origin().empty()) survey_pivot_ = {options.origin(0), options.origin(1), 0};
  moved_ = azimuth != 90 || !options.origin().empty();

  const double radians = azimuth * std::numbers::pi / 180;
  direction_ = {std::sin(radians), std::cos(radians)};
  if (std::fmod(azimuth, 90) == 0)
    direction_ = {std::round(direction_[0]), std::round(direction_[1])};
}

Point Frame::Turn(const Point& survey) const {
  if (!moved_) return survey;
  const double east = survey[kX] - survey_pivot_[kX];
  const double north = survey[kY] - survey_pivot_[kY];
  return {model_pivot_[kX] + east * direction_[0] + north * direction_[1],
          model_pivot_[kY] - east * direction_[1] + north * direction_[0], survey[kZ]};
}

Point Frame::ToSurvey(const Point& model) const {
  if (!moved_) return model;
  const double along = model[kX] - model_pivot_[kX];
  const double across = model[kY] - model_pivot_[kY];
  return {survey_pivot_[kX] + along * direction_[0] - across * direction_[1],
          survey_pivot_[kY] + along * direction_[1] + across * direction_[0], model[kZ]};
}

Point Frame::ToModel(const Point& survey) const {
  Point model = Turn(survey);
  if (flat_) model[kY] = 0;
  return model;
}

void Frame::ToModel(Gather& gather) const {
  gather.source = ToModel(gather.source);
  for (Point& receiver : gather.receivers) receiver = ToModel(receiver);
}

Box Frame::ReceiverBox(const GatherEntry& gather) const {
  Box box;
  for (const auto& [x, y] : gather.receiver_hull) {
    box.Extend(ToModel(Point{x, y, gather.receiver_box.low[kZ]}));
  }
  box.high[kZ] = gather.receiver_box.high[kZ];
  return box;
}

}  // namespace fwi
