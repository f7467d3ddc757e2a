#include <unistd.h>

#include "client/commands/commands.h"
#include "client/commands/job_view.h"
#include "client/commands/terminal.h"
#include "common/base/error.h"
#include "common/display/display.h"
#include "common/display/message_json.h"

namespace fwi {
namespace {

struct ServerFlags {
  std::string name;
  std::string role = "user";
  std::string out;
  bool json = false;
};

/// The token goes straight into a private file, and never to the terminal.
int IssueToken(Connection& server, const ServerFlags& flags) {
  const std::filesystem::path folder = std::filesystem::absolute(flags.out).parent_path();
  if (std::filesystem::exists(flags.out) || access(folder.c_str(), W_OK) != 0) {
    throw InputError("{} exists, or its folder cannot be written to. Choose another name.",
                     flags.out);
  }
  v1::IssueTokenRequest request;
  request.set_name(Printable(flags.name));
  request.set_role(Printable(flags.role));
  const auto issued = server.Call<v1::IssuedToken>(request);
  WriteAccessFile(flags.out, {issued.address(), issued.token(), server.access().certificate});
  Print(fmt::format("Wrote {}, which gives {} the role {}. Hand it over privately.\n", flags.out,
                    flags.name, flags.role));
  return kExitDone;
}

int RevokeToken(Connection& server, const ServerFlags& flags) {
  v1::RevokeTokenRequest request;
  request.set_name(Printable(flags.name));
  Print(fmt::format("The token of {} is revoked.\n", server.Call<v1::TokenInfo>(request).name()));
  return kExitDone;
}

int ListTokens(Connection& server, const ServerFlags& flags) {
  const auto list = server.Call<v1::TokenList>(v1::ListTokensRequest());
  std::vector<std::vector<std::string>> rows{{"NAME", "ROLE", "ISSUED"}};
  for (const v1::TokenInfo& token : list.tokens()) {
    rows.push_back({token.name(), token.role(), ShowTime(token.issued())});
  }
  Print(flags.json ? FieldToJson(list, "tokens") : FormatTable(rows));
  return kExitDone;
}

int ListPools(Connection& server, const ServerFlags& flags) {
  const auto list = server.Call<v1::PoolList>(v1::ListPoolsRequest());
  Print(flags.json ? FieldToJson(list, "pools") : PoolTable(list));
  return kExitDone;
}

}  // namespace

void AddServerCommands(Command& program, const ConnectionFlags& connection) {
  const auto flags = std::make_shared<ServerFlags>();
  const auto acting = [&](int (*action)(Connection&, const ServerFlags&)) {
    return Interruptible([action, &connection, flags] {
      Connection server(connection);
      return action(server, *flags);
    });
  };
  program.Subcommand("pools", "Show the connected pools")
      .Flag("--json", flags->json, "Print JSON")
      .Example("fwictl pools")
      .Action(acting(ListPools));
  Command token = program.Subcommand("token", "Issue, list and revoke access (for an admin)")
                      .Example("fwictl token issue alice -o alice.toml");
  token.Subcommand("issue", "Write an access file with a new token")
      .Required("name", flags->name, "Whose it is; jobs belong to this name")
      .Required("-o,--out", flags->out, "The access file to write")
      .Option("--role", flags->role, "admin, user (the default), viewer or worker")
      .Example("fwictl token issue alice --role user -o alice.toml")
      .Action(acting(IssueToken));
  token.Subcommand("list", "Show who has a token")
      .Flag("--json", flags->json, "Print JSON")
      .Example("fwictl token list")
      .Action(acting(ListTokens));
  token.Subcommand("revoke", "End a token at once; its jobs go on")
      .Required("name", flags->name, "Whose it is")
      .Example("fwictl token revoke alice")
      .Action(acting(RevokeToken));
}

}  // namespace fwi
