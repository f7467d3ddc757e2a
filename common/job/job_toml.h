#pragma once

#include <string>

namespace fwi {

namespace v1 {
class Job;
}

/// A job file that reads back as `job`.
std::string JobToToml(const v1::Job& job);

}  // namespace fwi
