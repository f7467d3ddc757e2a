#pragma once

#include <functional>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace CLI {
class App;
}

namespace fwi {

/// The exit statuses of all three programs.
enum ExitStatus { kExitDone = 0, kExitFailed = 1, kExitBadInput = 2, kExitUnreachable = 3 };

/// A command or subcommand: the little of CLI11 that we use, without its heavy header. A name with
/// no dash is positional. Values are written when the line is parsed, so they must live until then.
class Command {
 public:
  /// A whole program.
  Command(const std::string& name, const std::string& description, const std::string& version);

  Command Subcommand(const std::string& name, const std::string& description);

  Command& Flag(const std::string& names, bool& value, const std::string& help);
  Command& Option(const std::string& names, std::string& value, const std::string& help);
  Command& Option(const std::string& names, std::optional<int>& value, int least,
                  const std::string& help);
  /// Must be above zero.
  Command& Option(const std::string& names, std::optional<double>& value, const std::string& help);
  /// Takes one value each time that it is given; a positional takes all that remain.
  Command& Option(const std::string& names, std::vector<std::string>& values,
                  const std::string& help);
  Command& Required(const std::string& names, std::string& value, const std::string& help);
  /// Shown at the end of the help.
  Command& Example(const std::string& text);
  /// What to do when this command is chosen. It returns the exit status.
  Command& Action(std::function<int()> action);

  /// Parses and acts. Any exception is printed and turned into an exit status.
  int Run(int argc, char** argv);

 private:
  struct Program;
  Command(std::shared_ptr<Program> program, CLI::App* app);

  std::shared_ptr<Program> program_;
  CLI::App* app_;
};

/// Prints the exception that is being handled, and returns the exit status that it calls for.
int ReportException();

}  // namespace fwi
