// Counts the words of text files. All threads add to one map, which starts empty and grows under them.

#include <bubble/concurrent_map.hpp>
#include <bubble/string_key.hpp>

#include <getopt.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <charconv>
#include <chrono>
#include <cstdio>
#include <exception>
#include <filesystem>
#include <future>
#include <limits>
#include <stdexcept>
#include <string>
#include <string_view>
#include <thread>
#include <tuple>
#include <utility>
#include <vector>

#include "word_count_text.hpp"

namespace {

using word_counts = bubble::concurrent_map<bubble::string_key, std::size_t>;

void count_words(const std::vector<std::string_view>& chunks, std::size_t threads, word_counts& counts) {
  std::atomic<std::size_t> next{0};
  const auto work = [&] {
    // Counting words in batches lets their cache misses overlap.
    constexpr std::size_t batch_size = 512;
    std::vector<std::string> words;
    const auto count_batch = [&] {
      counts.batch(words, [&](std::size_t i) { counts.fetch_add(words[i], 1); });
      words.clear();
    };
    for (std::size_t i = next++; i < chunks.size(); i = next++) {
      text::for_each_word(chunks[i], [&](const std::string& word) {
        words.push_back(word);
        if (words.size() == batch_size) count_batch();
      });
    }
    count_batch();
  };
  std::vector<std::future<void>> workers(threads);
  for (auto& worker : workers) worker = std::async(std::launch::async, work);
  for (auto& worker : workers) worker.get();
}

// Cuts at white space only, so that no word is split.
std::vector<std::string_view> split(const std::vector<std::string>& texts) {
  constexpr std::size_t chunk_bytes = 8192;
  std::vector<std::string_view> chunks;
  for (std::string_view rest : texts) {
    while (!rest.empty()) {
      chunks.push_back(rest.substr(0, rest.find_first_of(" \t\r\n", chunk_bytes)));
      rest.remove_prefix(chunks.back().size());
    }
  }
  return chunks;
}

constexpr const char* sample_directory = "/usr/share/common-licenses";

constexpr const char* usage = R"(usage: word_count [OPTION...] [FILE...]

Counts words in parallel. A word is a run of letters, in lower case; Unicode is not normalised.
FILE may be - for standard input. With no FILE, reads the licences in %s.

  --top N          print the N commonest words (default: 10)
  --all            print every count and nothing else
  --threads N      1 to 1024 (default: one a core)
  --encoding NAME  of files that have no byte-order mark (default: UTF-8)
  --help
)";

struct settings {
  std::vector<std::string> files;
  std::string encoding = "UTF-8";
  std::size_t threads = std::max(1U, std::thread::hardware_concurrency());
  std::size_t top = 10;
  bool all = false;
  bool help = false;
};

struct usage_error : std::runtime_error {
  using std::runtime_error::runtime_error;
};

std::size_t parse_number(const std::string& flag, const std::string& value, std::size_t least, std::size_t most) {
  std::size_t number = 0;
  const char* end = value.data() + value.size();
  const auto parsed = std::from_chars(value.data(), end, number);
  if (parsed.ec != std::errc{} || parsed.ptr != end || number < least || number > most) {
    throw usage_error(flag + " takes a whole number from " + std::to_string(least) + " to " + std::to_string(most) +
                      ", not '" + value + "'");
  }
  return number;
}

std::vector<std::string> sample_files() {
  std::vector<std::string> files;
  std::error_code ignored;
  for (const auto& entry : std::filesystem::directory_iterator(sample_directory, ignored)) {
    if (entry.is_regular_file() && !entry.is_symlink()) files.push_back(entry.path().string());
  }
  if (files.empty()) throw usage_error(std::string("no sample text in ") + sample_directory + ": name a file");
  return files;
}

settings parse_arguments(std::vector<std::string> arguments) {
  static constexpr std::array<option, 6> flags{{{"top", required_argument, nullptr, 'n'},
                                                {"all", no_argument, nullptr, 'a'},
                                                {"threads", required_argument, nullptr, 't'},
                                                {"encoding", required_argument, nullptr, 'e'},
                                                {"help", no_argument, nullptr, 'h'},
                                                {}}};
  std::vector<char*> argv(arguments.size() + 1);
  std::ranges::transform(arguments, argv.begin(), [](std::string& each) { return each.data(); });
  const auto argc = static_cast<int>(arguments.size());
  settings chosen;
  for (int flag = 0; (flag = getopt_long(argc, argv.data(), "h", flags.data(), nullptr)) != -1;) {
    switch (flag) {
      case 'n':
        chosen.top = parse_number("--top", optarg, 0, std::numeric_limits<int>::max());
        break;
      case 'a':
        chosen.all = true;
        break;
      case 't':
        chosen.threads = parse_number("--threads", optarg, 1, 1024);
        break;
      case 'e':
        chosen.encoding = optarg;
        break;
      case 'h':
        chosen.help = true;
        return chosen;
      default:
        throw usage_error("bad option");  // getopt_long has said which
    }
  }
  chosen.files.assign(argv.begin() + optind, argv.begin() + argc);
  if (chosen.files.empty()) chosen.files = sample_files();
  return chosen;
}

// Commonest first, ties in byte order. Returns the sum of all counts, printed or not.
std::size_t print_counts(const word_counts& counts, std::size_t limit) {
  std::vector<std::pair<std::string_view, std::size_t>> rows;  // no word is erased, so the views last
  std::size_t total = 0;
  counts.for_each([&](std::string_view word, std::size_t count) {
    rows.emplace_back(word, count);
    total += count;
  });
  std::sort(rows.begin(), rows.end(),
            [](const auto& a, const auto& b) { return std::tie(b.second, a.first) < std::tie(a.second, b.first); });
  rows.resize(std::min(limit, rows.size()));
  for (const auto& [word, count] : rows) std::printf("%7zu %.*s\n", count, static_cast<int>(word.size()), word.data());
  return total;
}

void print_table(const word_counts& counts) {
  const bubble::table_stats table = counts.stats();
  std::printf("table       %zu entries in %zu slots (load %.2f), %zu bytes, %zu migrations\n", table.size, table.slots,
              static_cast<double>(counts.load_factor()), table.bytes, table.migrations);
  std::printf("lookups     d_max %u, %.2f probes a hit, %zu keys in the stash\n", table.d_max, table.mean_hit_probes,
              table.stash);
}

void run(const settings& chosen) {
  text::use_utf8();
  std::vector<std::string> texts;
  std::size_t bytes = 0;
  for (const std::string& file : chosen.files)
    bytes += texts.emplace_back(text::read_utf8(file, chosen.encoding)).size();
  const std::vector<std::string_view> chunks = split(texts);

  word_counts counts;
  const auto start = std::chrono::steady_clock::now();
  count_words(chunks, chosen.threads, counts);
  const std::chrono::duration<double, std::micro> elapsed = std::chrono::steady_clock::now() - start;

  const std::size_t words = print_counts(counts, chosen.all ? counts.size() : chosen.top);
  if (chosen.all) return;
  std::printf("\ninput       %zu words, %zu bytes, %zu file(s)\n", words, bytes, texts.size());
  std::printf("throughput  %.1f million words/s, %.0f MB/s (%.1f ms on %zu thread(s), reading excluded)\n",
              static_cast<double>(words) / elapsed.count(), static_cast<double>(bytes) / elapsed.count(),
              elapsed.count() / 1000, chosen.threads);
  print_table(counts);
}

}  // namespace

int main(int argc, char** argv) {
  try {
    const settings chosen = parse_arguments(text::arguments_of(argc, argv));
    if (chosen.help) {
      std::printf(usage, sample_directory);
    } else {
      run(chosen);
    }
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) throw std::runtime_error("cannot write the output");
    return 0;
  } catch (const usage_error& error) {
    std::fprintf(stderr, "word_count: %s (see --help)\n", error.what());
    return 2;
  } catch (const std::exception& error) {
    std::fprintf(stderr, "word_count: %s\n", error.what());
    return 1;
  }
}
