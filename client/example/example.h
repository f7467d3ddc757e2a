#pragma once

#include <filesystem>
#include <string>
#include <string_view>
#include <vector>

namespace fwi {

struct ExampleFiles {
  /// A "simulate" job on the true model. Run it, and move its shots.sgy to `shots`.
  std::filesystem::path simulate_job;
  std::filesystem::path shots;
  /// job.toml, which inverts those shots from start.h5.
  std::filesystem::path invert_job;
};

std::vector<std::string> ExampleNames();

/// Writes true.h5, start.h5, job.toml and what makes the shots into `directory`, creating it.
/// Throws InputError for an unknown name, or rather than replace a file that differs.
ExampleFiles WriteExample(std::string_view name, const std::filesystem::path& directory);

}  // namespace fwi
