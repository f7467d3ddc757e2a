#include "client/commands/terminal.h"

#include <fmt/format.h>
#include <poll.h>
#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <iostream>
#include <sstream>

#include "common/base/clock.h"
#include "common/display/display.h"
#include "common/process/stop_signal.h"

namespace fwi {
namespace {

bool StartsCharacter(char byte) { return (byte & 0xc0) != 0x80; }

std::size_t Width(const std::string& text) { return std::ranges::count_if(text, StartsCharacter); }

std::string Shortened(std::string line, std::size_t width) {
  while (Width(line) > width) {
    while (!StartsCharacter(line.back())) line.pop_back();
    line.pop_back();
  }
  return line;
}

void Put(std::FILE* stream, const std::string& text) {
  std::fputs(text.c_str(), stream);
  // A reader that has gone, as after `| head`, ends the command.
  if (std::fflush(stream) != 0 && errno == EPIPE && stream == stdout) throw Interrupted();
}

}  // namespace

void ThrowIfInterrupted() {
  if (StopRequested()) throw Interrupted();
}

void Sleep(double seconds) {
  if (!SleepUnlessStopped(seconds)) throw Interrupted();
}

void Print(const std::string& text) { Put(stdout, Printable(text)); }

void PrintNote(const std::string& line) { Put(stderr, Printable(line) + '\n'); }

std::optional<std::string> AskUser(const std::string& question) {
  if (isatty(STDIN_FILENO) == 0 || isatty(STDERR_FILENO) == 0) return std::nullopt;
  Put(stderr, question + ' ');
  constexpr int kWaitMilliseconds = 100;
  pollfd input{STDIN_FILENO, POLLIN, 0};
  while (poll(&input, 1, kWaitMilliseconds) <= 0) ThrowIfInterrupted();
  std::string answer;
  if (!std::getline(std::cin, answer)) throw Interrupted{};
  return answer;
}

std::string FormatTable(const std::vector<std::vector<std::string>>& rows) {
  std::vector<std::size_t> widths;
  for (const std::vector<std::string>& row : rows) {
    widths.resize(std::max(widths.size(), row.size()));
    for (std::size_t i = 0; i < row.size(); ++i)
      widths[i] = std::max(widths[i], Width(OneLine(row[i])));
  }
  std::string table;
  for (const std::vector<std::string>& row : rows) {
    std::string line;
    for (std::size_t i = 0; i < row.size(); ++i) {
      const std::string cell = OneLine(row[i]);
      line.append(cell).append(widths[i] + 2 - Width(cell), ' ');
    }
    table.append(line, 0, line.find_last_not_of(' ') + 1).push_back('\n');
  }
  return table;
}

LiveText::LiveText(std::FILE* stream) : stream_(stream) {
  const char* kind = std::getenv("TERM");
  terminal_ = isatty(fileno(stream)) != 0 && (kind == nullptr || std::string_view(kind) != "dumb");
}

void LiveText::Show(const std::string& text, bool news) {
  if (text == shown_ || (!terminal_ && !news)) return;
  shown_ = text;
  if (!terminal_) return Put(stream_, Printable(text));
  winsize size{};
  if (ioctl(fileno(stream_), TIOCGWINSZ, &size) != 0 || size.ws_col < 2 || size.ws_row < 2) {
    size = {.ws_row = 24, .ws_col = 80};
  }
  // Lines that wrapped or scrolled away could not be redrawn, so they are cut.
  std::string screen = lines_ > 0 ? fmt::format("\r\x1b[{}A", lines_) : "";
  std::istringstream lines(Printable(text));
  lines_ = 0;
  for (std::string line; lines_ + 1 < size.ws_row && std::getline(lines, line); ++lines_) {
    screen.append(Shortened(line, size.ws_col - 1)).append("\x1b[K\n");
  }
  Put(stream_, screen + "\x1b[J");
}

void LiveText::Erase() noexcept {
  if (lines_ == 0) return;
  std::fprintf(stream_, "\r\x1b[%dA\x1b[J", lines_);
  std::fflush(stream_);
  lines_ = 0;
  shown_.clear();
}

ProgressBar::ProgressBar(std::string label)
    : label_(std::move(label)), next_draw_(SteadyTime() + 0.3) {}

void ProgressBar::ShowBytes(std::uint64_t done, std::uint64_t total) {
  Show(total > 0 ? 1.0 * done / total : 1, fwi::ShowBytes(done) + " of " + fwi::ShowBytes(total));
}

void ProgressBar::Show(double fraction, const std::string& detail) {
  ThrowIfInterrupted();
  if (SteadyTime() < next_draw_) return;
  next_draw_ = SteadyTime() + 0.1;
  constexpr int kWidth = 24;
  const std::string bar(static_cast<int>(kWidth * std::clamp(fraction, 0.0, 1.0)), '#');
  text_.Show(fmt::format("{} [{:{}}] {:3.0f}% {}\n", label_, bar, kWidth, 100 * fraction, detail),
             false);
}

}  // namespace fwi
