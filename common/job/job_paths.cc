#include "common/job/job_paths.h"

#include <fmt/format.h>

#include "common/job/job_kind.h"
#include "fwi/v1/job.pb.h"

namespace fwi {
namespace {

/// Adds the file of every Parameter in `table`.
void AddModelPaths(google::protobuf::Message& table, const std::string& name,
                   std::vector<JobPath>& paths) {
  std::vector<const google::protobuf::FieldDescriptor*> fields;
  table.GetReflection()->ListFields(table, &fields);
  for (const auto* field : fields) {
    if (field->message_type() != v1::Parameter::descriptor()) continue;
    auto& parameter =
        static_cast<v1::Parameter&>(*table.GetReflection()->MutableMessage(&table, field));
    if (parameter.file().has_file()) {
      paths.push_back({fmt::format("{}.{}", name, field->name()),
                       parameter.mutable_file()->mutable_file(), true});
    }
  }
}

template <typename Table>
void AddModelAndWellPaths(Table& table, const std::string& name, std::vector<JobPath>& paths) {
  AddModelPaths(table, name, paths);
  int number = 0;
  for (v1::Well& well : *table.mutable_well()) {
    ++number;
    if (well.has_log())
      paths.push_back({fmt::format("{}.well[{}].log", name, number), well.mutable_log()});
  }
}

}  // namespace

std::vector<JobPath> JobPaths(v1::Job& job) {
  std::vector<JobPath> paths;
  if (job.has_model()) AddModelPaths(*job.mutable_model(), "model", paths);
  if (job.has_data()) {
    v1::Data& data = *job.mutable_data();
    for (std::string& path : *data.mutable_observed()) paths.push_back({"data.observed", &path});
    for (std::string& path : *data.mutable_synthetic()) paths.push_back({"data.synthetic", &path});
    if (data.has_first_breaks())
      paths.push_back({"data.first_breaks", data.mutable_first_breaks()});
    if (data.format().has_geometry()) {
      paths.push_back({"data.format.geometry", data.mutable_format()->mutable_geometry()});
    }
  }
  if (job.survey().has_geometry()) {
    paths.push_back({"survey.geometry", job.mutable_survey()->mutable_geometry()});
  }
  if (job.source().has_file())
    paths.push_back({"source.file", job.mutable_source()->mutable_file()});
  if (job.has_qc()) AddModelAndWellPaths(*job.mutable_qc(), "qc", paths);
  if (job.has_prior()) AddModelAndWellPaths(*job.mutable_prior(), "prior", paths);
  return paths;
}

void DropUnusedKeys(v1::Job& job) {
  const JobTraits& kind = TraitsOf(job.kind());
  if (!kind.iterates) job.clear_qc();
  if (!kind.iterates) job.clear_auto_();
  if (!kind.iterates) job.clear_prior();
  if (kind.kind != JobKind::kMigrate) job.clear_migration();
  if (!kind.iterates && job.stage_size() > 1)
    job.mutable_stage()->DeleteSubrange(1, job.stage_size() - 1);
  if (!kind.reads_data) {
    // The shots are made as this job would read them.
    const v1::Data data = job.data();
    job.clear_data();
    if (data.has_true_offsets()) job.mutable_data()->set_true_offsets(data.true_offsets());
    if (data.has_component() && !job.survey().has_component())
      job.mutable_survey()->set_component(data.component());
    job.clear_stage();
  } else {
    job.clear_survey();
  }
  if (!kind.propagates) {
    job.clear_model();
    job.clear_solver();
    if (job.source().match_amplitude()) {
      job.clear_source();
      job.mutable_source()->set_match_amplitude(true);
    } else {
      job.clear_source();
    }
  } else if (job.has_data()) {
    job.mutable_data()->clear_synthetic();
  }
  if (job.source().estimate()) {
    job.mutable_source()->clear_ricker();
    job.mutable_source()->clear_file();
    job.mutable_source()->clear_delay();
  }
}

}  // namespace fwi
