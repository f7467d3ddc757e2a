#include "common/report/report.h"

#include <fmt/format.h>
#include <fmt/ranges.h>
#include <google/protobuf/util/json_util.h>
#include <openssl/evp.h>

#include <algorithm>

#include "common/base/error.h"
#include "common/display/display.h"
#include "common/report/page_style.h"

namespace fwi {
namespace {

constexpr int kPageWidth = 1120;
constexpr double kReportPixelsPerPoint = 1.5;

/// Safe as the text of an element, and within a quoted attribute.
std::string Escaped(std::string_view text) {
  std::string html;
  for (const char c : text) {
    const bool control = static_cast<unsigned char>(c) < ' ' && c != '\n' && c != '\t';
    if (std::string_view("<>&\"'").find(c) != text.npos) {
      html += fmt::format("&#{};", int{c});
    } else {
      html += control ? '?' : c;
    }
  }
  return html;
}

std::string Base64(std::string_view bytes) {
  std::string text(4 * (bytes.size() / 3 + 1) + 1, '\0');
  text.resize(EVP_EncodeBlock(reinterpret_cast<unsigned char*>(text.data()),
                              reinterpret_cast<const unsigned char*>(bytes.data()),
                              static_cast<int>(bytes.size())));
  return text;
}

template <typename Message>
Message FromSummary(const std::string& json) {
  Message message;
  google::protobuf::util::JsonParseOptions options;
  options.ignore_unknown_fields = true;
  if (!google::protobuf::util::JsonStringToMessage(json, &message, options).ok())
    throw std::runtime_error("summary.json cannot be read.");
  return message;
}

std::string Facts(const v1::Summary& summary, const v1::Outcome& outcome) {
  std::string html;
  const auto add = [&](std::string_view name, const std::string& value) {
    html += fmt::format("<div><dt>{}</dt><dd>{}</dd></div>\n", name, value);
  };
  if (summary.kind() == "invert")
    add("Iteration", fmt::format("{} of {}", summary.iteration(), summary.iterations()));
  if (outcome.has_misfit()) add("Misfit", fmt::format("{:.4g}", outcome.misfit()));
  if (outcome.has_model_error()) {
    add("Model error", fmt::format("{:.2f} → {:.2f}%", 100 * outcome.initial_model_error(),
                                   100 * outcome.model_error()));
  }
  for (const auto& [name, fit] :
       {std::pair{"Fit", outcome.fit()}, {"Held-out fit", outcome.holdout()}}) {
    if (!fit.shots().empty()) add(name, fmt::format("{:.2f} → {:.2f}", fit.before(), fit.after()));
  }
  if (outcome.shots() > 0) add("Shots", std::to_string(outcome.shots()));
  if (outcome.traces() > 0) add("Traces", std::to_string(outcome.traces()));
  const v1::Timing& spent = summary.timing();
  add("Elapsed", ShowDuration(summary.wall_seconds()));
  add("Core time",
      ShowDuration(spent.propagation() + spent.misfit() + spent.io() + spent.waiting()));
  return fmt::format("<dl class=\"facts card\">\n{}</dl>\n", html);
}

std::string Notice(std::string_view text) {
  return fmt::format("<p class=\"notice\">{}</p>\n", Escaped(text));
}

/// Each panel is an image of its own, so that they stack on a narrow screen.
std::string Panels(const JobPicture& picture) {
  const Figure figure = picture.draw({});
  const bool lone = figure.size() == 1 && !(picture.wide && picture.sliced);
  const int width = kPageWidth / (lone ? 2 : std::min<int>(std::ssize(figure), 3));
  std::string html;
  for (const Panel& panel : figure) {
    html += fmt::format("<img width=\"{}\" alt=\"{}: {}\" src=\"data:image/png;base64,{}\">\n",
                        width, Escaped(picture.title), Escaped(panel.title),
                        Base64(RenderPng({panel}, {width, kReportPixelsPerPoint})));
  }
  return fmt::format("<div class=\"panels\">\n{}</div>\n", html);
}

std::string Pictures(const JobFiles& files, std::vector<std::string>& failures) {
  std::string html;
  for (const JobPicture& picture : JobPictures(files)) {
    std::string body;
    try {
      body = Panels(picture);
    } catch (const std::exception& error) {
      body = Notice(failures.emplace_back(
          fmt::format("The picture \"{}\" could not be drawn: {}", picture.title, error.what())));
    }
    html += fmt::format(
        "<figure id=\"{}\" "
        "class=\"card{}\">\n<h2>{}</h2>\n{}<figcaption>{}</figcaption>\n</figure>\n",
        picture.name, picture.wide ? " wide" : "", Escaped(picture.title), body,
        Escaped(picture.caption));
  }
  return fmt::format("<div class=\"pictures\">\n{}</div>\n", html);
}

}  // namespace

Report MakeReport(const JobFiles& files, const std::string& summary_json,
                  std::string_view job_toml) {
  const auto summary = FromSummary<v1::Summary>(summary_json);
  const auto outcome = FromSummary<v1::Outcome>(summary_json);
  std::string notices = summary.reason().empty() ? "" : Notice(summary.reason());
  if (outcome.has_verdict()) {
    notices += fmt::format("<p class=\"verdict card\">{}</p>\n",
                           Escaped(fmt::format("{}", fmt::join(outcome.verdict_reasons(), " "))));
  }
  for (const std::string& warning : summary.warnings()) notices += Notice(warning);
  Report report;
  report.html = fmt::format(
      R"(<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy"
      content="default-src 'none'; img-src data:; style-src 'unsafe-inline'">
<title>{0} · otfwi</title>
<style>{1}</style>
<main>
<header class="heading">
<h1>{0}</h1>
<span class="state" data-state="{10}">{2}</span>
<p>Job {3} · {4} · otfwi {5}</p>
</header>
{6}{7}{8}<details class="card"><summary>The job file, with every default</summary>
<pre>{9}</pre>
</details>
</main>
</html>
)",
      Escaped(summary.name()), PageStyle(),
      Escaped(summary.state() + (outcome.has_verdict() ? " · " + outcome.verdict() : "")),
      Escaped(summary.id()), Escaped(summary.kind()), Escaped(summary.version()), notices,
      Facts(summary, outcome), Pictures(files, report.failures), Escaped(job_toml),
      Escaped(outcome.has_verdict() ? outcome.verdict() : summary.state()));
  return report;
}

int SummaryIteration(const std::string& summary_json) {
  return FromSummary<v1::Summary>(summary_json).iteration();
}

}  // namespace fwi
