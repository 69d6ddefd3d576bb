// For word_count.cpp: reads text files as UTF-8, and splits UTF-8 into words.
#pragma once

#include <algorithm>
#include <array>
#include <cctype>
#include <cerrno>
#include <concepts>
#include <cstdio>
#include <memory>
#include <stdexcept>
#include <string>
#include <string_view>
#include <system_error>
#include <utility>

#ifdef _WIN32
#include "word_count_windows.hpp"
#else
#include "word_count_posix.hpp"
#endif

namespace text {

// The name "-" stands for standard input.
inline std::string read_bytes(const std::string& name) {
  const auto close = [](std::FILE* opened) { std::fclose(opened); };
  const std::unique_ptr<std::FILE, decltype(close)> opened(name == "-" ? nullptr : open_to_read(name));
  std::FILE* file = name == "-" ? stdin : opened.get();
  if (file == nullptr) throw std::system_error(errno, std::generic_category(), "cannot read " + name);
  std::string bytes;
  std::array<char, 1 << 16> block{};
  while (const std::size_t got = std::fread(block.data(), 1, block.size(), file)) bytes.append(block.data(), got);
  if (std::ferror(file) != 0) throw std::system_error(errno, std::generic_category(), "cannot read " + name);
  return bytes;
}

// In UTF-16 of an alphabet, most characters have the same small high byte, which in other text would be a control code.
// Returns the byte order that this shows, or null.
inline const char* order_of_utf16(std::string_view bytes) {
  std::array<std::size_t, 2> controls{};
  for (std::size_t at = 0; at < bytes.size(); ++at) {
    const auto byte = static_cast<unsigned char>(bytes[at]);
    controls[at % 2] += byte < 0x20 && byte != '\n' && byte != '\r' && byte != '\t' ? 1U : 0U;
  }
  const std::size_t most = std::max(controls[0], controls[1]);
  if (bytes.size() % 2 != 0 || 4 * most <= bytes.size() || most <= 2 * std::min(controls[0], controls[1]))
    return nullptr;
  return most == controls[0] ? "UTF-16BE" : "UTF-16LE";
}

inline std::string in_capitals(std::string name) {
  for (char& each : name) each = static_cast<char>(std::toupper(static_cast<unsigned char>(each)));
  return name;
}

// A byte-order mark overrules the user's choice, which may be meant for other files.
inline std::string encoding_of(const std::string& name, std::string_view bytes, const std::string& unmarked) {
  using namespace std::string_view_literals;
  static constexpr std::array marks{std::pair{"\xFF\xFE\0\0"sv, "UTF-32LE"}, std::pair{"\0\0\xFE\xFF"sv, "UTF-32BE"},
                                    std::pair{"\xFF\xFE"sv, "UTF-16LE"}, std::pair{"\xFE\xFF"sv, "UTF-16BE"},
                                    std::pair{"\xEF\xBB\xBF"sv, "UTF-8"}};
  for (const auto& [mark, encoding] : marks) {
    if (bytes.starts_with(mark)) return encoding;
  }
  const char* const order = order_of_utf16(bytes);
  // The system would take this name for the machine's own byte order.
  const bool open_order = in_capitals(unmarked) == "UTF-16" || in_capitals(unmarked) == "UTF16";
  if (order != nullptr && in_capitals(unmarked) == "UTF-8") {
    throw std::runtime_error(
        name + ":1: not UTF-8 text; it looks like UTF-16 with no byte-order mark, so try --encoding " + order);
  }
  if (open_order && order == nullptr && !bytes.empty()) {
    throw std::runtime_error(name + ": no byte-order mark; name the order, as --encoding UTF-16LE or UTF-16BE");
  }
  return open_order && order != nullptr ? order : unmarked;
}

// Refuses what it would have to guess: bytes that are invalid in the encoding, and NULs, which mean a binary file or
// unmarked UTF-16.
inline std::string read_utf8(const std::string& name, const std::string& unmarked_encoding) {
  const std::string bytes = read_bytes(name);
  const std::string encoding = encoding_of(name, bytes, unmarked_encoding);
  std::string utf8;
  utf8.reserve(bytes.size());
  const conversion result = append_as_utf8(bytes, in_capitals(encoding), utf8);
  if (result == conversion::unknown_encoding) {
    throw std::runtime_error("unknown encoding '" + encoding + "'; " + known_encodings);
  }

  const std::string_view good = std::string_view(utf8).substr(0, utf8.find('\0'));
  if (result == conversion::invalid || good.size() < utf8.size()) {
    const auto line = std::count(good.begin(), good.end(), '\n') + 1;
    throw std::runtime_error(name + ":" + std::to_string(line) + ": not " + encoding +
                             " text; if it is text, name its encoding, as in --encoding CP1252 or --encoding UTF-16LE");
  }
  return utf8;
}

// Takes the first character off `utf8`, and appends it to `word` in lower case if it is a letter, or an accent on one.
inline bool take_letter(std::string_view& utf8, std::string& word) {
  if (const auto byte = static_cast<unsigned char>(utf8.front()); byte < 0x80) {
    utf8.remove_prefix(1);
    const auto lower = static_cast<char>(byte | 0x20);
    if (lower < 'a' || lower > 'z') return false;
    word += lower;
    return true;
  }
  return take_letter_beyond_ascii(utf8, word);
}

// A word is a run of letters, in lower case.
template <std::invocable<const std::string&> F>
void for_each_word(std::string_view utf8, F f) {
  std::string word;
  while (!utf8.empty()) {
    while (!utf8.empty() && take_letter(utf8, word)) {
    }
    if (!word.empty()) f(word);
    word.clear();
  }
}

}  // namespace text
