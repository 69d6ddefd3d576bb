// The driver's end of one bubble_worker.
#pragma once

#include <sys/types.h>

#include <map>
#include <string>

namespace bench {

using figures = std::map<std::string, double>;

/// The process is killed when this is destroyed, or when the driver dies.
class worker_process {
 public:
  /// `description` is LABEL:MAP:PAGES:PROGRAM. A worker has hung if an answer takes more than `patience` seconds.
  worker_process(const std::string& description, const std::string& setting, double patience);
  worker_process(const worker_process&) = delete;
  worker_process& operator=(const worker_process&) = delete;
  ~worker_process();

  [[nodiscard]] const std::string& label() const { return label_; }
  [[nodiscard]] bool huge_pages() const { return pages_ == "huge"; }

  /// Sends one line and waits for the answer. Throws if the worker dies or hangs.
  figures ask(const std::string& command);

 private:
  int stop();
  [[noreturn]] void fail(const std::string& command, bool hung);

  std::string label_;
  std::string pages_;
  double patience_;
  pid_t process_ = -1;
  int socket_ = -1;
};

}  // namespace bench
