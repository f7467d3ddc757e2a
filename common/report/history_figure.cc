#include "common/report/history_figure.h"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "common/report/scales.h"
#include "fwi/v1/user_service.pb.h"

namespace fwi {
namespace {

/// A divider opens each stage, and every other batch is shaded.
Panel IterationPanel(const v1::History& history, const std::string& title) {
  const double last = std::max(1, history.rows().rbegin()->iteration());
  Panel panel{.title = title, .x = {.label = "Iteration", .range = {0, last}, .counts = true}};
  const v1::HistoryRow* before = nullptr;
  bool shaded = true;
  for (const v1::HistoryRow& row : history.rows()) {
    const double x = row.iteration();
    const bool new_stage = before == nullptr || row.stage() != before->stage();
    if (new_stage) panel.dividers.push_back({x, fmt::format("Stage {}", row.stage())});
    if (new_stage || row.batch() != before->batch()) {
      shaded = !shaded;
      if (shaded) panel.bands.push_back({x, x});
    }
    if (shaded) panel.bands.back().to = x;
    before = &row;
  }
  if (panel.dividers.size() == 1) panel.dividers.clear();
  return panel;
}

Series IterationSeries(const v1::History& history) {
  return {.marker = Marker::kDot, .marker_radius = history.rows_size() > 80 ? 1.3 : 2.6};
}

/// Leaves room at the top for the stages' labels.
Interval FromZero(std::span<const double> values) {
  const Interval extent = Extent(values, 0);
  return {std::min(0.0, 1.1 * extent.from), 1.15 * std::max(0.0, extent.to)};
}

}  // namespace

Panel MisfitPanel(const v1::History& history) {
  Panel panel = IterationPanel(history, "Misfit, relative to the start of its stage");
  Series misfit = IterationSeries(history);
  const v1::HistoryRow* before = nullptr;
  double unit = 1;
  for (const v1::HistoryRow& row : history.rows()) {
    if (before == nullptr || row.stage() != before->stage())
      unit = row.misfit() != 0 ? std::abs(row.misfit()) : 1;
    if (before != nullptr && row.batch() != before->batch()) {
      misfit.x.push_back(NAN);
      misfit.y.push_back(NAN);
    }
    misfit.x.push_back(row.iteration());
    misfit.y.push_back(row.misfit() / unit);
    before = &row;
  }
  const auto [least, most] = Extent(misfit.y, 0);
  panel.y = {.label = "Relative misfit", .range = FromZero(misfit.y)};
  if (least > 0 && most > 30 * least) {
    const double spread = most / least;
    panel.y.logarithmic = true;
    panel.y.range = {least / std::pow(spread, 0.05), most * std::pow(spread, 0.15)};
  }
  panel.series = {std::move(misfit)};
  return panel;
}

Panel ModelErrorPanel(const v1::History& history) {
  Panel panel = IterationPanel(history, "Mean error against the true model");
  Series error = IterationSeries(history);
  error.colour = kOrange;
  for (const v1::HistoryRow& row : history.rows()) {
    error.x.push_back(row.iteration());
    error.y.push_back(row.has_model_error() ? 100 * row.model_error() : NAN);
  }
  panel.y = {.label = "Error (%)", .range = FromZero(error.y)};
  panel.series = {std::move(error)};
  return panel;
}

}  // namespace fwi
