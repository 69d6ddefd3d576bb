#include "driver/worker_process.hpp"

#include <poll.h>
#include <sys/prctl.h>
#include <sys/socket.h>
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <cstring>
#include <sstream>
#include <stdexcept>
#include <system_error>
#include <utility>

namespace bench {
namespace {

/// glibc asks for huge pages only when it takes 2 MiB or more at once, which the padding and the threshold see to.
constexpr const char* huge_page_tunables =
    "glibc.malloc.hugetlb=1:glibc.malloc.top_pad=0x4000000:glibc.malloc.mmap_threshold=0x2000000";

}  // namespace

worker_process::worker_process(const std::string& description, const std::string& setting, double patience)
    : patience_(patience) {
  std::istringstream fields(description);
  std::string map;
  std::string program;
  for (std::string* field : {&label_, &map, &pages_}) {
    std::getline(fields, *field, ':');
  }
  if (!std::getline(fields, program)) {
    throw std::invalid_argument("'" + description + "' is not LABEL:MAP:PAGES:PROGRAM");
  }
  std::array<int, 2> ends{};
  if (socketpair(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC, 0, ends.data()) != 0) {
    throw std::system_error(errno, std::generic_category(), "socketpair");
  }
  process_ = fork();
  if (process_ < 0) {
    throw std::system_error(errno, std::generic_category(), "fork");
  }
  if (process_ == 0) {
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    dup2(ends[1], STDIN_FILENO);
    dup2(ends[1], STDOUT_FILENO);
    setenv("GLIBC_TUNABLES", huge_pages() ? huge_page_tunables : "", 1);
    execl(program.c_str(), program.c_str(), map.c_str(), pages_.c_str(), setting.c_str(), nullptr);
    std::perror(program.c_str());
    std::_Exit(127);
  }
  close(ends[1]);
  socket_ = ends[0];
}

worker_process::~worker_process() {
  stop();
  close(socket_);
}

/// Returns the wait status. A worker that was already ending keeps its own.
int worker_process::stop() {
  int status = 0;
  if (process_ > 0) {
    kill(process_, SIGKILL);
    waitpid(std::exchange(process_, -1), &status, 0);
  }
  return status;
}

void worker_process::fail(const std::string& command, bool hung) {
  const int status = stop();
  const std::string fate = hung ? "gave no answer in " + std::to_string(static_cast<long>(patience_)) + " s"
                           : WIFSIGNALED(status) ? std::string("died: ") + strsignal(WTERMSIG(status))
                                                 : "ended with status " + std::to_string(WEXITSTATUS(status));
  throw std::runtime_error("asked for '" + command + "', " + label_ + " on " + pages_ + " pages " + fate);
}

figures worker_process::ask(const std::string& command) {
  const std::string line = command + '\n';
  if (send(socket_, line.data(), line.size(), MSG_NOSIGNAL) < 0) {
    fail(command, false);
  }
  std::string answer;
  while (!answer.ends_with('\n')) {
    pollfd readable{.fd = socket_, .events = POLLIN, .revents = 0};
    if (poll(&readable, 1, static_cast<int>(std::min(patience_ * 1000, 2e9))) == 0) {
      fail(command, true);
    }
    std::array<char, 1024> buffer{};
    const ssize_t count = read(socket_, buffer.data(), buffer.size());
    if (count <= 0) {
      fail(command, false);
    }
    answer.append(buffer.data(), static_cast<std::size_t>(count));
  }
  figures result;
  std::istringstream words(answer);
  for (std::string name; words >> name;) {
    if (!(words >> result[name])) {
      throw std::runtime_error(label_ + " gave an answer that is not names and figures");
    }
  }
  return result;
}

}  // namespace bench
