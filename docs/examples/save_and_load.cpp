// Saves a map to a file while other threads write to it, and loads it again.
//
// A file holds the signature, then each key and value as a length and that many bytes, then `end_mark` in place of a
// length, and last a checksum of all that. Numbers take 8 bytes, lowest first, so a file loads on any machine.

#include <algorithm>
#include <atomic>
#include <bubble/concurrent_map.hpp>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <iterator>
#include <mutex>
#include <random>
#include <shared_mutex>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>

#include "example.hpp"

namespace {

namespace fs = std::filesystem;
using string_map = bubble::concurrent_map<std::string, std::string>;

constexpr std::string_view signature = "saved map, version 1\n";
constexpr std::uint64_t end_mark = ~std::uint64_t{0};

/// This is FNV-1a, which detects accidents but not forgery. A map's own hash will not do, since it has a random seed.
struct checksum {
  std::uint64_t value = 0xcbf29ce484222325;

  void add(std::string_view bytes) {
    for (const char byte : bytes) {
      value = (value ^ static_cast<unsigned char>(byte)) * 0x100000001b3;
    }
  }
};

class file_writer {
 public:
  explicit file_writer(std::ostream& out) : out_(out) { bytes(signature); }

  void field(std::string_view text) {
    number(text.size());
    bytes(text);
  }

  void finish() {
    number(end_mark);
    number(sum_.value);
  }

 private:
  void bytes(std::string_view data) {
    out_.write(data.data(), static_cast<std::streamsize>(data.size()));
    sum_.add(data);
  }

  void number(std::uint64_t value) {
    std::string data;
    for (int shift = 0; shift < 64; shift += 8) {
      data.push_back(static_cast<char>(value >> shift));
    }
    bytes(data);
  }

  std::ostream& out_;
  checksum sum_;
};

/// Each call throws std::runtime_error, with the file's name and its fault, if the file is not as a save left it.
class file_reader {
 public:
  explicit file_reader(const fs::path& path) : path_(path), in_(path, std::ios::binary | std::ios::ate) {
    // The size comes from the open file, because a save may give the name to another file at any time.
    const std::streamoff size = in_.tellg();
    if (size < 0 || !in_.seekg(0)) {
      fail(fs::exists(path) ? "it cannot be opened" : "it does not exist");
    }
    left_ = static_cast<std::uint64_t>(size);
    if (!signature.starts_with(bytes(std::min<std::uint64_t>(left_, signature.size())))) {
      fail("it is not a saved map of version 1");
    }
  }

  std::string bytes(std::uint64_t count) {
    if (count > left_) {  // a damaged length must not become a huge allocation
      fail("it is truncated or corrupt");
    }
    std::string data(static_cast<std::size_t>(count), '\0');
    if (!in_.read(data.data(), static_cast<std::streamsize>(count))) {
      fail("it cannot be read");
    }
    left_ -= count;
    sum_.add(data);
    return data;
  }

  std::uint64_t number() {
    std::uint64_t value = 0;
    int shift = 0;
    for (const char byte : bytes(8)) {
      value |= std::uint64_t{static_cast<unsigned char>(byte)} << shift;
      shift += 8;
    }
    return value;
  }

  void finish() {
    const std::uint64_t expected = sum_.value;
    if (number() != expected) {
      fail("it is corrupt (its checksum does not match)");
    }
    if (left_ != 0) {
      fail("it is corrupt (it goes on after its checksum)");
    }
  }

 private:
  [[noreturn]] void fail(const char* reason) const {
    throw std::runtime_error("cannot load " + path_.string() + ": " + reason);
  }

  fs::path path_;
  std::ifstream in_;
  std::uint64_t left_ = 0;
  checksum sum_;
};

/// Gives `path` what `write` writes, or throws and leaves it as it was.
template <std::invocable<std::ostream&> Write>
void replace_file(const fs::path& path, const Write& write) {
  // A rename is atomic only within one file system. The random part keeps two saves out of each other's way.
  fs::path draft = path;
  draft += "." + std::to_string(std::random_device()()) + ".tmp";
  try {
    std::ofstream out(draft, std::ios::binary);
    write(out);
    out.close();  // a full disk may show only now, and the destructor would not tell
    if (!out) {
      throw std::runtime_error("cannot save " + path.string() + ": cannot write " + draft.string());
    }
    fs::rename(draft, path);
  } catch (...) {
    std::error_code ignored;
    fs::remove(draft, ignored);
    throw;
  }
}

void save(const string_map& map, const fs::path& path) {
  replace_file(path, [&](std::ostream& out) {
    file_writer file(out);
    map.for_each([&](const std::string& key, const std::string& value) {
      file.field(key);
      file.field(value);
    });
    file.finish();  // writes an end mark and a checksum
  });
}

string_map load(const fs::path& path) {
  file_reader file(path);
  string_map map;
  for (std::uint64_t length = file.number(); length != end_mark; length = file.number()) {
    const std::string key = file.bytes(length);
    map.insert_or_assign(key, file.bytes(file.number()));  // a key may appear twice, and the later value wins
  }
  file.finish();  // compares the checksum
  return map;
}

struct store {
  string_map map;
  std::shared_mutex gate;

  void rename(const std::string& from, const std::string& to) {
    const std::shared_lock writing(gate);
    if (const auto value = map.extract(from)) {
      map.insert_or_assign(to, *value);
    }
  }

  /// Writers wait only for the copy, and not for the disk.
  string_map snapshot() {
    const std::unique_lock paused(gate);
    return map;
  }
};

std::string contents_of(const fs::path& path) {
  std::ifstream in(path, std::ios::binary);
  return {std::istreambuf_iterator<char>(in), std::istreambuf_iterator<char>()};
}

/// Whether `work` throws an error whose message contains `reason`.
template <std::invocable Work>
bool fails_with(std::string_view reason, const Work& work) {
  try {
    work();
  } catch (const std::runtime_error& error) {
    return std::string_view(error.what()).find(reason) != std::string_view::npos;
  }
  return false;
}

void check_round_trip(const fs::path& path) {
  save(string_map(), path);
  check(load(path).empty(), "an empty map loads");

  string_map map{{"", "an empty key"}, {"an empty value", ""}, {std::string(8, '\xff'), std::string(70'000, 'x')}};
  for (int byte = 0; byte < 256; ++byte) {
    map.insert(std::string(1, static_cast<char>(byte)) + "\r\n", std::string(2, static_cast<char>(byte)));
  }
  save(map, path);
  const string_map loaded = load(path);
  check(loaded.size() == map.size(), "a map at rest is saved exactly");
  for (const auto& [key, value] : map) {
    check(loaded.find(key) == value, "keys and values may hold any bytes");
  }

  replace_file(path, [](std::ostream& out) {
    file_writer file(out);
    for (const char* text : {"key", "old", "key", "new"}) {
      file.field(text);
    }
    file.finish();
  });
  check(load(path).find("key") == "new", "of two records of a key, the later wins");
}

void check_bad_files(const fs::path& path) {
  save({{"key", "value"}}, path);
  const std::string good = contents_of(path);
  const auto refuses = [&](const std::string& contents, std::string_view reason) {
    fs::remove(path);  // some file systems wait for the disk when a file is overwritten
    std::ofstream(path, std::ios::binary) << contents;
    return fails_with(reason, [&] { load(path); });
  };
  for (std::size_t at = 0; at < good.size(); ++at) {
    check(refuses(good.substr(0, at), "truncated"), "a file that ends early is refused");
    std::string damaged = good;
    damaged[at] ^= 0x40;  // in a length, this asks for up to 4 EiB
    check(refuses(damaged, at < signature.size() ? "not a saved map" : "corrupt"), "a damaged byte is refused");
  }
  check(refuses(good + good, "after its checksum"), "a file that goes on is refused");
  check(refuses("key,value\n", "not a saved map"), "a foreign file is refused");
  fs::remove(path);
  check(fails_with("does not exist", [&] { load(path); }), "a missing file is refused");
}

void check_failed_saves(const fs::path& path) {
  save({{"key", "value"}}, path);
  const std::string good = contents_of(path);
  const auto full_disk = [](std::ostream& out) { (out << "half").setstate(std::ios::badbit); };
  const auto throwing = [](std::ostream& out) {
    out << "half";
    throw std::runtime_error("interrupted");
  };
  check(fails_with("cannot write", [&] { replace_file(path, full_disk); }), "a failed write is reported");
  check(fails_with("interrupted", [&] { replace_file(path, throwing); }), "an exception passes through");
  check(fails_with("cannot write", [&] { save({}, path / "map"); }), "a path that cannot be made is reported");
  check(contents_of(path) == good, "the last good file survives");
  check(std::distance(fs::directory_iterator(path.parent_path()), {}) == 1, "no draft is left");
}

/// Each writer keeps moving its own values from key to key, while other entries stay as they are.
void check_beside_writers(const fs::path& path) {
  constexpr int writers = 2;
  constexpr int moving = 20;
  constexpr int steady = 100;
  constexpr int moves = 200;
  const auto key_of = [](int id, int step) { return std::to_string(id) + "/" + std::to_string(step); };
  store shared;
  for (int id = 0; id < moving + steady; ++id) {
    shared.map.insert(key_of(id, 0), std::to_string(id));
  }

  const auto check_saves = [&] {
    save(shared.map, path);
    const string_map scanned = load(path);
    for (int id = moving; id < moving + steady; ++id) {
      check(scanned.find(key_of(id, 0)) == std::to_string(id), "a key that is present throughout is saved");
    }

    save(shared.snapshot(), path);
    const string_map exact = load(path);
    bubble::concurrent_map<std::string, int> seen;
    for (const auto& [key, value] : exact) {
      check(key.starts_with(value + "/") && seen.fetch_add(value, 1) == 0, "a snapshot has no value twice");
    }
    check(seen.size() == moving + steady, "a snapshot misses no value");
  };

  std::atomic<int> writing{writers};
  in_parallel(writers + 1, [&](int thread) {
    if (thread == writers) {
      do {
        check_saves();
      } while (writing > 0);
      return;
    }
    for (int step = 0; step < moves; ++step) {
      for (int id = thread; id < moving; id += writers) {
        shared.rename(key_of(id, step), key_of(id, step + 1));
      }
    }
    --writing;
  });
}

}  // namespace

int main() {
  const fs::path folder = fs::temp_directory_path() / ("bubble-example-" + std::to_string(std::random_device()()));
  check(fs::create_directory(folder), "the checks have a folder of their own");
  const fs::path path = folder / "map";
  check_round_trip(path);
  check_bad_files(path);
  check_failed_saves(path);
  check_beside_writers(path);
  fs::remove_all(folder);
}
