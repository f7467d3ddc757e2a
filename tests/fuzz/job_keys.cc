// The planning of jobs, as `fwictl check` does it. The input chooses a sound job on a tiny survey,
// and gives odd values to a few keys. The keys come from the schema, so a new one is fuzzed at
// once.

#include <fmt/ranges.h>
#include <fuzzer/FuzzedDataProvider.h>

#include <cmath>

#include "client/jobfile/job_file.h"
#include "common/formats/models/model_writer.h"
#include "common/formats/traces/segy_writer.h"
#include "common/job/plan_report.h"
#include "tests/fuzz/harness.h"
#include "tests/support/scratch_folder.h"

using namespace fwi;
using google::protobuf::FieldDescriptor;

namespace {

constexpr const char* kIntegers[] = {"0", "1", "2", "3", "8", "37", "-1", "2147483647"};
constexpr const char* kNumbers[] = {"0",    "1",    "0.1",   "4",      "20",  "300",  "2500", "-1",
                                    "1e-9", "1e12", "1e300", "1e-300", "inf", "-inf", "nan"};
constexpr const char* kTexts[] = {
    "l2",      "gsot",     "gsot-gather", "w2",    "w2-global", "kr",        "vp",
    "rho",     "qp",       "epsilon",     "vz",    "vx",        "force_z",   "pressure",
    "local",   "trace",    "carfs",       "lbfgs", "gardner",   "receivers", "illumination",
    "migrate", "gradient", "vp.h5",       "",      "well.csv",  "shots.sgy", "ground.csv"};

constexpr std::string_view kModel = "model.vp = 'vp.h5'\nsource.ricker = 8\n";
constexpr const char* kJobs[] = {
    "data.observed = 'shots.sgy'\n[[stage]]\nmisfit = { type = 'gsot', tau = 0.1 }\n[[stage]]",
    "data.observed = 'shots.sgy'\nmodel.sea_floor = 30\n[auto]",
    "data.observed = 'shots.sgy'\nmodel.topography = 'ground.csv'\n[auto]",
    "data.observed = 'shots.sgy'\nkind = 'migrate'",
    "data.observed = 'shots.sgy'\nmodel.qp = 80\nmodel.rho = 2000\nprior.reference = 'vp.h5'\n"
    "prior.well = { x = 200, log = 'well.csv' }\n[[stage]]\nparameters = ['vp', 'rho', 'qp']",
    "kind = 'simulate'\n[survey]\nduration = 0.5\ndt = 0.008\nsources.first = [50, 40]\n"
    "receivers = { first = [20, 40], last = [380, 40], count = 5 }"};

void WriteSurvey(const std::filesystem::path& folder) {
  const Grid grid{{21, 1, 11}, {20, 1, 20}};
  WriteModel({grid, std::vector(grid.size(), 2000.0F)}, folder / "vp.h5", ModelFormat::kHdf5);
  std::ofstream(folder / "well.csv") << "depth,vp\n40,1900\n150,2200\n";
  std::ofstream(folder / "ground.csv") << "x,depth\n0,5\n400,25\n";
  constexpr int kShots = 6;
  constexpr int kReceivers = 12;
  const TimeAxis time{80, 0.008, 0};
  SegyWriter writer(folder / "shots.sgy", {time, kShots * kReceivers, {{0, 0, 0}, {400, 0, 200}}});
  std::vector<Point> receivers;
  for (int i = 0; i < kReceivers; ++i) receivers.push_back({35 + 30.0 * i, 0, 40});
  for (int shot = 0; shot < kShots; ++shot) {
    Gather gather = Gather::Silent({20 + 70.0 * shot, 0, 40}, receivers, time);
    std::vector<std::int64_t> ordinals;
    for (int trace = 0; trace < kReceivers; ++trace) {
      ordinals.push_back(shot * kReceivers + trace);
      const double arrival = 0.15 + std::abs(receivers[trace][kX] - gather.source[kX]) / 2000;
      for (int sample = 0; sample < time.samples; ++sample) {
        const double a = std::pow(25 * (sample * time.dt - arrival), 2);
        gather.Trace(trace)[sample] = static_cast<float>((1 - 2 * a) * std::exp(-a));
      }
    }
    writer.Write(gather, shot + 1, ordinals);
  }
  writer.Commit();
}

struct Key {
  std::string name;
  const FieldDescriptor* field;
};

void ListKeys(const google::protobuf::Descriptor& table, const std::string& prefix,
              std::vector<Key>& keys) {
  for (int i = 0; i < table.field_count(); ++i) {
    const FieldDescriptor* field = table.field(i);
    keys.push_back({prefix + std::string(field->name()), field});
    if (const auto* inner = field->message_type()) ListKeys(*inner, keys.back().name + ".", keys);
  }
}

std::string OddValue(const FieldDescriptor& field, FuzzedDataProvider& choices) {
  const auto text = [&] { return fmt::format("'{}'", choices.PickValueInArray(kTexts)); };
  switch (field.cpp_type()) {
    case FieldDescriptor::CPPTYPE_BOOL:
      return choices.ConsumeBool() ? "true" : "false";
    case FieldDescriptor::CPPTYPE_DOUBLE:
      return choices.PickValueInArray(kNumbers);
    case FieldDescriptor::CPPTYPE_STRING:
      return text();
    case FieldDescriptor::CPPTYPE_MESSAGE:  // A number, a file or a pair.
      if (choices.ConsumeBool()) return text();
      if (!field.is_repeated()) return choices.PickValueInArray(kNumbers);
      return fmt::format("[{}, {}]", choices.PickValueInArray(kNumbers),
                         choices.PickValueInArray(kNumbers));
    default:
      return choices.PickValueInArray(kIntegers);
  }
}

std::string OddSetting(const Key& key, FuzzedDataProvider& choices) {
  if (!key.field->is_repeated()) return key.name + "=" + OddValue(*key.field, choices);
  std::string list;
  for (int count = choices.ConsumeIntegralInRange(0, 3); count > 0; --count)
    list += OddValue(*key.field, choices) + ",";
  return key.name + "=[" + list + "]";
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const ScratchFolder folder;
  static std::vector<Key> keys;
  const auto plan = [](std::string_view job, const std::vector<std::string>& settings) {
    const JobFile file =
        ParseJobFile(fmt::format("{}{}", kModel, job), folder.path() / "job.toml", settings);
    return PlanJob(file.job, LocalInputs());
  };
  if (keys.empty()) {
    WriteSurvey(folder.path());
    ListKeys(*v1::Job::descriptor(), "", keys);
    for (const char* job : kJobs) plan(job, {});  // Each must be sound, or its keys go untested.
  }

  FuzzedDataProvider choices(data, size);
  const char* const job = choices.PickValueInArray(kJobs);
  std::vector<std::string> settings(choices.ConsumeIntegralInRange(1, 4));
  for (std::string& setting : settings)
    setting =
        OddSetting(keys[choices.ConsumeIntegralInRange<std::size_t>(0, keys.size() - 1)], choices);
  if (std::getenv("FWI_FUZZ_SHOW") != nullptr)
    fmt::print(stderr, "{}\n--set {}\n", job, fmt::join(settings, " --set "));

  AllowRefusal([&] {
    const std::shared_ptr<const JobPlan> planned = plan(job, settings);
    Expect(!Describe(*planned).empty(), "a report");
    for (const StagePlan& stage : planned->stages)
      Expect(std::isfinite(stage.shot_cost), "a finite cost");
  });
  return 0;
}
