#include "common/cli/command_line.h"

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>
#include <charconv>
#include <cmath>
#include <cstdio>

#include "common/base/error.h"
#include "common/display/display.h"
#include "common/rpc/rpc_error.h"

namespace fwi {
namespace {

template <typename Number>
std::optional<Number> WholeText(const std::string& text) {
  Number value{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size() ? std::optional(value)
                                                                  : std::nullopt;
}

int Complain(const char* message, int status) {
  std::fflush(stdout);
  std::fputs(("error: " + Printable(message) + '\n').c_str(), stderr);
  return status;
}

}  // namespace

struct Command::Program {
  CLI::App app;
  std::function<int()> chosen;
};

Command::Command(const std::string& name, const std::string& description,
                 const std::string& version)
    : program_(std::make_shared<Program>()), app_(&program_->app) {
  app_->name(name)->description(description);
  app_->set_version_flag("--version", name + " " + version);
}

Command::Command(std::shared_ptr<Program> program, CLI::App* app)
    : program_(std::move(program)), app_(app) {}

Command Command::Subcommand(const std::string& name, const std::string& description) {
  app_->require_subcommand(0, 1);
  return {program_, app_->add_subcommand(name, description)->fallthrough()};
}

Command& Command::Flag(const std::string& names, bool& value, const std::string& help) {
  app_->add_flag_callback(names, [&value] { value = true; }, help);
  return *this;
}

Command& Command::Option(const std::string& names, std::string& value, const std::string& help) {
  app_->add_option(names, value, help);
  return *this;
}

Command& Command::Option(const std::string& names, std::optional<int>& value, int least,
                         const std::string& help) {
  const auto read = [&value, names, least](const std::string& text) {
    value = WholeText<int>(text);
    if (value && *value >= least) return;
    throw InputError("{} takes a whole number from {} up, not \"{}\".", names, least, text);
  };
  app_->add_option_function<std::string>(names, read, help)->type_name("N");
  return *this;
}

Command& Command::Option(const std::string& names, std::optional<double>& value,
                         const std::string& help) {
  const auto read = [&value, names](const std::string& text) {
    value = WholeText<double>(text);
    if (value && *value > 0 && std::isfinite(*value)) return;
    throw InputError("{} takes a number above zero, not \"{}\".", names, text);
  };
  app_->add_option_function<std::string>(names, read, help)->type_name("NUMBER");
  return *this;
}

Command& Command::Option(const std::string& names, std::vector<std::string>& values,
                         const std::string& help) {
  CLI::Option* option = app_->add_option(names, values, help);
  if (names.starts_with('-')) {
    option->allow_extra_args(false);
  } else {
    option->required();
  }
  return *this;
}

Command& Command::Required(const std::string& names, std::string& value, const std::string& help) {
  app_->add_option(names, value, help)->required();
  return *this;
}

Command& Command::Example(const std::string& text) {
  app_->footer("Example:\n  " + text);
  return *this;
}

Command& Command::Action(std::function<int()> action) {
  // CLI11 calls the innermost command first.
  app_->callback([program = program_.get(), action = std::move(action)] {
    if (!program->chosen) program->chosen = action;
  });
  return *this;
}

int Command::Run(int argc, char** argv) {
  try {
    app_->parse(argc, argv);
    if (program_->chosen) return program_->chosen();
    std::fputs(app_->help().c_str(), stderr);
    return kExitBadInput;
  } catch (const CLI::ParseError& error) {
    return app_->exit(error) == 0 ? kExitDone : kExitBadInput;
  } catch (...) {
    return ReportException();
  }
}

int ReportException() {
  try {
    throw;
  } catch (const InputError& error) {
    return Complain(error.what(), kExitBadInput);
  } catch (const RpcError& error) {
    const bool ours = error.code() == RpcCode::kNotFound ||
                      error.code() == RpcCode::kAlreadyExists ||
                      error.code() == RpcCode::kFailedPrecondition;
    return Complain(error.what(), error.transient() || error.denied() ? kExitUnreachable
                                  : ours                              ? kExitBadInput
                                                                      : kExitFailed);
  } catch (const std::exception& error) {
    return Complain(error.what(), kExitFailed);
  }
}

}  // namespace fwi
