#include "server/store/job_store.h"

#include <algorithm>

#include "common/base/error.h"
#include "common/display/display.h"
#include "common/log/log.h"
#include "common/rpc/rpc_error.h"
#include "server/store/database.h"

namespace fwi {
namespace {

constexpr int kLogLinesKept = 10'000;

template <typename Message>
Message ReadJobColumn(Database& database, const char* query, JobId job) {
  std::string bytes;
  database.Read([&](Sql& sql) { bytes = sql.Text(query, job); });
  if (bytes.empty()) ThrowNoSuchJob(std::to_string(job));
  Message message;
  if (!message.ParseFromString(bytes)) {
    throw RpcError(RpcCode::kDataLoss, fmt::format("The record of job {} is damaged.", job));
  }
  return message;
}

}  // namespace

std::string StateName(v1::JobRecord::State state) {
  std::string name = v1::JobRecord::State_Name(state);
  for (char& letter : name) letter = static_cast<char>(std::tolower(letter));
  return name;
}

bool HasEnded(const v1::JobRecord& record) {
  return record.state() == v1::JobRecord::DONE || record.state() == v1::JobRecord::FAILED ||
         record.state() == v1::JobRecord::CANCELLED;
}

void ThrowNoSuchJob(const std::string& id) {
  throw RpcError(RpcCode::kNotFound,
                 fmt::format("There is no job {}. `fwictl status` lists the jobs.", id));
}

void JobStore::Insert(v1::JobRecord& record, const v1::JobSpec& spec,
                      const std::string& request_id) {
  database_.Write([&](Sql& sql) {
    record.set_id(
        sql.Number("INSERT INTO jobs VALUES (NULL, ?, nullif(?, ''), ?, '', '') RETURNING id",
                   record.user(), request_id, record.name()));
    sql.Run("INSERT INTO specs VALUES (?, ?)", record.id(), Blob{spec.SerializeAsString()});
    for (const v1::JobInput& input : spec.inputs()) {
      if (!input.has_sha256()) continue;
      sql.Run("REPLACE INTO job_uploads VALUES (?, ?)", record.id(), input.sha256());
    }
    std::vector<JobLogLine> lines{
        {record.id(), record.submitted(), "Submitted by " + record.user()}};
    for (const std::string& warning : record.warnings()) {
      lines.push_back({record.id(), record.submitted(), "Warning: " + warning});
    }
    Save(sql, {record}, lines);
  });
}

void JobStore::Save(const std::vector<v1::JobRecord>& records,
                    const std::vector<JobLogLine>& lines) {
  database_.WriteUnsynced([&](Sql& sql) { Save(sql, records, lines); });
}

void JobStore::Save(Sql& sql, const std::vector<v1::JobRecord>& records,
                    const std::vector<JobLogLine>& lines) {
  for (const v1::JobRecord& record : records) {
    sql.Run("UPDATE jobs SET state = ?, record = ? WHERE id = ?", StateName(record.state()),
            Blob{record.SerializeAsString()}, record.id());
  }
  for (const JobLogLine& line : lines) {
    const std::int64_t last = sql.Number("SELECT max(number) FROM log WHERE job = ?", line.job);
    sql.Run("INSERT INTO log SELECT id, ?, ?, ? FROM jobs WHERE id = ?", last + 1, line.time,
            Printable(line.text), line.job);
    if (last < kLogLinesKept) continue;
    sql.Run("DELETE FROM log WHERE job = ? AND number <= ?", line.job, last + 1 - kLogLinesKept);
  }
}

void JobStore::Remove(JobId job) {
  database_.WriteUnsynced([&](Sql& sql) { sql.Run("DELETE FROM jobs WHERE id = ?", job); });
}

v1::JobRecord JobStore::Record(JobId job) const {
  return ReadJobColumn<v1::JobRecord>(database_, "SELECT record FROM jobs WHERE id = ?", job);
}

v1::JobSpec JobStore::Spec(JobId job) const {
  return ReadJobColumn<v1::JobSpec>(database_, "SELECT spec FROM specs WHERE job = ?", job);
}

std::vector<v1::JobRecord> JobStore::List(int ended) const {
  std::vector<v1::JobRecord> records;
  const auto read = [&](SQLite::Statement& row) {
    const JobId id = row.getColumn(0).getInt64();
    v1::JobRecord& record = records.emplace_back();
    if (record.ParseFromString(row.getColumn(1).getString()) && record.id() == id) return;
    LogWarning("The record of job {} is damaged; the job is left out", id);
    records.pop_back();
  };
  database_.Read([&](Sql& sql) {
    sql.Each("SELECT id, record FROM jobs WHERE state IN ('queued', 'running', 'paused')", read);
    sql.Each(
        "SELECT id, record FROM jobs WHERE state NOT IN ('queued', 'running', 'paused') "
        "ORDER BY id DESC LIMIT ?",
        read, std::max(ended, 0));
  });
  std::ranges::sort(records, {}, &v1::JobRecord::id);
  return records;
}

JobId JobStore::FindRequest(const std::string& user, const std::string& request_id) const {
  JobId job = 0;
  database_.Read([&](Sql& sql) {
    job = sql.Number("SELECT id FROM jobs WHERE user = ? AND request_id = ?", user, request_id);
  });
  return job;
}

JobId JobStore::Newest(const std::string& user) const {
  JobId job = 0;
  database_.Read(
      [&](Sql& sql) { job = sql.Number("SELECT max(id) FROM jobs WHERE ? IN ('', user)", user); });
  return job;
}

v1::History JobStore::History(JobId job) const {
  v1::History history;
  using Row = SQLite::Statement;
  const auto add = [&](Row& row, auto& list) {
    if (list.Add()->ParseFromString(row.getColumn(0).getString())) return;
    LogWarning("A row in the history of job {} is damaged; it is left out", job);
    list.RemoveLast();
  };
  database_.Read([&](Sql& sql) {
    sql.Each(
        "SELECT record FROM history WHERE job = ? ORDER BY checkpoint, position",
        [&](Row& row) { add(row, *history.mutable_rows()); }, job);
    sql.Each(
        "SELECT record FROM draws WHERE job = ? ORDER BY rowid",
        [&](Row& row) { add(row, *history.mutable_draws()); }, job);
    sql.Each(
        "SELECT DISTINCT iteration FROM models WHERE job = ? ORDER BY iteration",
        [&](Row& row) { history.add_models(row.getColumn(0).getInt()); }, job);
  });
  return history;
}

v1::LogLines JobStore::Log(JobId job, std::int64_t after) const {
  v1::LogLines lines;
  const auto read = [&](SQLite::Statement& row) {
    v1::LogLines::Line& line = *lines.add_lines();
    line.set_number(row.getColumn(0).getInt64());
    line.set_time(row.getColumn(1).getDouble());
    line.set_text(row.getColumn(2).getString());
  };
  database_.Read([&](Sql& sql) {
    sql.Each(
        "SELECT number, time, text FROM log WHERE job = ? AND number > ? "
        "ORDER BY number LIMIT 1000",
        read, job, after);
  });
  return lines;
}

}  // namespace fwi
